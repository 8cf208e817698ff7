//! Memory placement of fields: padding against cache aliasing, and huge pages. A kernel may read thirty fields at once.
//!
//! Fields of one size tend to start at addresses that are congruent modulo the cache size, so the same point of each
//! maps to the same cache set. Each field therefore gets its own offset. Huge pages reduce the TLB misses. Together
//! that makes the fast waves a quarter quicker.

use std::cell::Cell;
use std::hint::black_box;

use ndarray::{Array1, Array3, s};

use super::Real;

/// In bytes.
const PAGE: usize = 4096;
const MIN_PADDED_BYTES: usize = 64 << 10;
/// A page and five cache lines, so that the offsets differ in both the L1 and the L2 cache.
const OFFSET_STEP: usize = PAGE + 5 * 64;
/// Addresses this far apart map to the same set of the L2 cache.
const CACHE_PERIOD: usize = 64 << 10;

thread_local! {
    static FIELDS_MADE: Cell<usize> = const { Cell::new(0) };
}

/// For work that allocates and frees one level after another. Otherwise glibc returns each to the system, and the page
/// faults of the next cost as much as converting it.
pub fn keep_freed_memory() {
    #[cfg(target_env = "gnu")]
    // SAFETY: it only sets two limits of the allocator, to values that it allows.
    unsafe {
        libc::mallopt(libc::M_MMAP_THRESHOLD, 32 << 20);
        libc::mallopt(libc::M_TRIM_THRESHOLD, 256 << 20);
    }
}

/// For a forecast, before its threads start. Its fields and its scratch memory then lie side by side in one heap, where
/// those smaller than a huge page share one.
pub fn pack_fields_together() {
    keep_freed_memory();
    #[cfg(target_env = "gnu")]
    // SAFETY: as above. The room by which the heap grows takes no memory until it is used.
    unsafe {
        libc::mallopt(libc::M_ARENA_MAX, 1);
        libc::mallopt(libc::M_TOP_PAD, 128 << 20);
    }
}

/// An array of zeros in standard layout.
pub fn zeros<T: Copy + Default>(shape: [usize; 3]) -> Array3<T> {
    let len: usize = shape.iter().product();
    let bytes = len * size_of::<T>();
    if bytes < MIN_PADDED_BYTES {
        return Array3::from_elem(shape, T::default());
    }
    let period = if bytes >= 16 * CACHE_PERIOD { CACHE_PERIOD } else { PAGE };
    let offset = FIELDS_MADE.replace(FIELDS_MADE.get() + 1) * OFFSET_STEP;
    let mut values = vec![T::default(); len + period / size_of::<T>()];
    ask_for_huge_pages(&mut values);
    let start = offset.wrapping_sub(values.as_ptr().addr()) % period / size_of::<T>();
    let used = Array1::from_vec(values).slice_move(s![start..start + len]);
    used.into_shape_with_order(shape).expect("a slice of a vector is contiguous")
}

/// For `values` and, if they are in the heap, for all of it that lies beyond them.
#[cfg(target_os = "linux")]
fn ask_for_huge_pages<T>(values: &mut [T]) {
    let std::ops::Range { start, end } = values.as_mut_ptr_range();
    let first = start.map_addr(|address| address / PAGE * PAGE);
    // SAFETY: `sbrk(0)` only tells where the heap ends, and this advice changes neither the contents of memory nor its
    // rights. A system without huge pages refuses it, which costs only speed.
    unsafe {
        let end = end.addr().max(libc::sbrk(0).addr());
        libc::madvise(first.cast(), end - first.addr(), libc::MADV_HUGEPAGE)
    };
}

#[cfg(not(target_os = "linux"))]
fn ask_for_huge_pages<T>(_: &mut [T]) {}

/// Loads `slabs` into the cache. A bare loop keeps far more loads in flight than a kernel that is busy computing.
pub fn prefetch<const N: usize>(slabs: [&[Real]; N]) {
    const CACHE_LINE: usize = 64 / size_of::<Real>();
    let len = slabs.iter().fold(usize::MAX, |len, slab| len.min(slab.len()));
    let line = |bits, n: usize| slabs.iter().fold(bits, |bits, slab| bits | slab[n].to_bits());
    black_box((0..len).step_by(CACHE_LINE).fold(0, line));
}
