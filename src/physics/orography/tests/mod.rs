//! Checks of the orographic drag against theory and against ICON.

mod icon;
mod theory;
