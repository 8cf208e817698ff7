//! Tests that step the whole model and look at its state.

mod validation;
