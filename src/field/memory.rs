//! Where a field's memory lies, which decides how well the caches serve a kernel that reads thirty fields at once.
//!
//! The system hands out large blocks at the start of a page, so that the same point of every field falls into the same
//! few cache lines. Each field is therefore moved by its own offset. It is also put on huge pages, which spares the
//! address translation. Together that makes the fast waves a quarter quicker.

use std::hint::black_box;
use std::sync::atomic::{AtomicUsize, Ordering};

use ndarray::{Array1, Array3, s};

use super::Real;

/// In bytes.
const HUGE_PAGE: usize = 2 << 20;
const SMALLEST_MOVED: usize = 64 << 10;
/// A page and five cache lines, so that the offsets differ in the first cache and in the second.
const OFFSET_STEP: usize = 4096 + 5 * 64;
const OFFSETS: usize = 64;

static FIELDS_MADE: AtomicUsize = AtomicUsize::new(0);

/// For work that makes and drops one level after another. Otherwise glibc gives each back to the system, and the page
/// faults of the next cost as much as converting it.
pub fn keep_freed_memory() {
    #[cfg(target_env = "gnu")]
    // SAFETY: it only sets two limits of the allocator, to values that it allows.
    unsafe {
        libc::mallopt(libc::M_MMAP_THRESHOLD, 32 << 20);
        libc::mallopt(libc::M_TRIM_THRESHOLD, 256 << 20);
    }
}

/// An array of zeros in standard layout. The slack around it is never touched, and so takes no memory.
pub fn zeros<T: Copy + Default>(shape: [usize; 3]) -> Array3<T> {
    let len: usize = shape.iter().product();
    let bytes = len * size_of::<T>();
    if bytes < SMALLEST_MOVED {
        return Array3::from_elem(shape, T::default());
    }
    let offset = FIELDS_MADE.fetch_add(1, Ordering::Relaxed) % OFFSETS * OFFSET_STEP;
    let alignment = if bytes >= HUGE_PAGE { HUGE_PAGE } else { 4096 };
    let mut values = vec![T::default(); len + (alignment + offset) / size_of::<T>()];
    let aligned = (values.as_ptr().addr().next_multiple_of(alignment) - values.as_ptr().addr()) / size_of::<T>();
    if bytes >= HUGE_PAGE {
        ask_for_huge_pages(&mut values[aligned..][..(offset + bytes) / HUGE_PAGE * HUGE_PAGE / size_of::<T>()]);
    }
    let start = aligned + offset / size_of::<T>();
    let used = Array1::from_vec(values).slice_move(s![start..start + len]);
    used.into_shape_with_order(shape).expect("a slice of a vector is contiguous")
}

#[cfg(target_os = "linux")]
fn ask_for_huge_pages<T>(pages: &mut [T]) {
    // SAFETY: the range is memory that we own, and this advice changes neither its contents nor its rights. A system
    // without huge pages refuses it, which costs only speed.
    unsafe { libc::madvise(pages.as_mut_ptr().cast(), size_of_val(pages), libc::MADV_HUGEPAGE) };
}

#[cfg(not(target_os = "linux"))]
fn ask_for_huge_pages<T>(_: &mut [T]) {}

/// Draws `slabs` into the cache. A bare loop has far more loads under way than a kernel that is busy computing.
pub fn fetch<const N: usize>(slabs: [&[Real]; N]) {
    const CACHE_LINE: usize = 64 / size_of::<Real>();
    let len = slabs.iter().fold(usize::MAX, |len, slab| len.min(slab.len()));
    let line = |bits, n: usize| slabs.iter().fold(bits, |bits, slab| bits | slab[n].to_bits());
    black_box((0..len).step_by(CACHE_LINE).fold(0, line));
}
