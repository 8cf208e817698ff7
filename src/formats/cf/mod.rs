//! NetCDF in COSMO's layout, which follows the CF conventions; guide section 5.3.
//!
//! The `netcdf` crate holds one lock around every call to the C library, so any thread may use it.

mod classic;
mod layout;
mod open;
mod read;
mod units;
mod write;

pub use layout::FileLayout;
pub use open::{find_variable, is_netcdf, open};
pub use read::{StoredRecord, scan};
pub use write::NetcdfWriter;

use crate::calendar::Calendar;

/// CF's names of the calendars; the first of each is the one that COSMO writes.
const CALENDARS: [(&str, Calendar); 6] = [
    ("proleptic_gregorian", Calendar::Gregorian),
    ("360_day", Calendar::Days360),
    ("365_day", Calendar::Days365),
    ("noleap", Calendar::Days365),
    ("gregorian", Calendar::Gregorian),
    ("standard", Calendar::Gregorian),
];

/// The attributes of `vcoord` that stand before and after the levels in the list of vertical coordinates.
const VCOORD_HEAD: [&str; 4] = ["p0sl", "t0sl", "dt0lp", "vcflat"];
const VCOORD_TAIL: [&str; 5] = ["svc1", "svc2", "nfltvc", "delta_t", "h_scal"];
/// With `irefatm = 3` this attribute takes the place of `delta_t`.
const STABILITY: &str = "bvref";

/// The names of the auxiliary coordinate variables `[longitude, latitude]`, indexed by whether x and whether y is
/// staggered.
const GEOGRAPHIC: [[[&str; 2]; 2]; 2] = [[["lon", "lat"], ["slonv", "slatv"]], [["slonu", "slatu"], ["slon", "slat"]]];

/// The attribute with a statistic's period (s) at each time, where that differs from `time_bnds`.
const PERIOD: &str = "period_seconds";
/// The attribute of a vector's component that points east or north and not along the grid.
const DIRECTION: &str = "direction";

/// The NetCDF library keeps HDF5 from printing errors that it expects, but only on the first thread that uses it.
fn silence_hdf5() {
    let _lock = hdf5_metno_sys::LOCK.lock();
    // SAFETY: we hold the libraries' lock, and a null handler uses no client data.
    unsafe { hdf5_metno_sys::h5e::H5Eset_auto2(hdf5_metno_sys::h5e::H5E_DEFAULT, None, std::ptr::null_mut()) };
}

/// At the end of the process HDF5 would crash on a file that it could not close, as on a full disk. We close every file
/// ourselves, so it need not try. This must come before any use of NetCDF.
pub fn keep_hdf5_from_cleaning_up() {
    let _lock = hdf5_metno_sys::LOCK.lock();
    // SAFETY: it only sets a flag, under the libraries' lock.
    unsafe { hdf5_metno_sys::h5::H5dont_atexit() };
}
