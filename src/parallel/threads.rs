//! Shared-memory parallel loops over the slabs of fields. Each thread takes a contiguous band of rows.

use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;
use std::time::{Duration, Instant};

use rayon::{ThreadPool, ThreadPoolBuildError, ThreadPoolBuilder};

use crate::field::Field;

/// How long a waiting thread spins before it sleeps, and its longest sleep.
const SPIN_TIME: Duration = Duration::from_millis(2);
const MAX_SLEEP: Duration = Duration::from_millis(50);

/// Starts `count` threads, the caller among them. Only the first call in a process has an effect.
pub fn set_thread_count(count: usize) {
    if let Err(error) = pool(count).build_global() {
        log::debug!("keeping the threads that are running: {error}");
    }
}

/// A pool of `count` threads for one rank of a team. The caller must be a new thread.
pub(super) fn own_pool(count: usize) -> Result<ThreadPool, ThreadPoolBuildError> {
    pool(count).build()
}

/// The calling thread joins the pool, so that it alone talks to other ranks and a loop starts without a hand-over.
fn pool(count: usize) -> ThreadPoolBuilder {
    let spin = |_| loop {
        wait_until(|| rayon::yield_now() == Some(rayon::Yield::Executed));
    };
    ThreadPoolBuilder::new().num_threads(count).use_current_thread().start_handler(spin)
}

/// A spin wait with back-off. A time step has hundreds of waits that are shorter than a thread's wake-up time.
pub(super) fn wait_until(is_ready: impl Fn() -> bool) {
    let start = Instant::now();
    while !is_ready() {
        match start.elapsed() {
            idle if idle > SPIN_TIME => thread::sleep((idle / 16).min(MAX_SLEEP)),
            _ => thread::yield_now(),
        }
    }
}

/// Scratch memory, one `S` for each thread, made once so that a time step allocates nothing.
pub struct PerThread<S>(Vec<S>);

impl<S> PerThread<S> {
    pub fn new(make: impl FnMut() -> S) -> Self {
        Self(std::iter::repeat_with(make).take(rayon::current_num_threads()).collect())
    }

    pub fn iter_mut(&mut self) -> impl Iterator<Item = &mut S> {
        self.0.iter_mut()
    }
}

/// Calls `work(j, slabs)` for each `j` in `rows`, with the mutable slabs of `fields`.
///
/// `fields` is a `&mut Field`, or an array, pair, triple or `Option` of such; `slabs` has the same form.
pub fn for_each_slab<F: Fields>(rows: Range<usize>, fields: F, work: impl Fn(usize, Slab<F>) + Sync) {
    // A vector of `()` does not allocate.
    let mut bands = PerThread(vec![(); rayon::current_num_threads()]);
    for_each_slab_with(rows, fields, &mut bands, |j, slabs, ()| work(j, slabs));
}

/// Copies a whole field, with all threads.
pub fn copy_field(copy: &mut Field, original: &Field) {
    for_each_slab(0..original.shape()[0], copy, |j, slab| slab.copy_from_slice(original.slab(j)));
}

/// As [`for_each_slab`], and lends `work` the scratch memory of its thread.
pub fn for_each_slab_with<F: Fields, S: Send>(
    rows: Range<usize>,
    fields: F,
    scratch: &mut PerThread<S>,
    work: impl Fn(usize, Slab<F>, &mut S) + Sync,
) {
    if rows.is_empty() {
        return;
    }
    let mut slabs = fields.into_slabs();
    slabs.take_rows(rows.start);
    run_bands(rows, slabs, &mut scratch.0, &work);
}

fn run_bands<L: Slabs, S: Send>(
    rows: Range<usize>,
    mut slabs: L,
    scratch: &mut [S],
    work: &(impl Fn(usize, L::Slab, &mut S) + Sync),
) {
    if scratch.len() == 1 || rows.len() < 2 {
        return rows.for_each(|j| work(j, slabs.take_slab(), &mut scratch[0]));
    }
    let (threads, southern_threads) = (scratch.len(), scratch.len() / 2);
    let middle = rows.start + rows.len() * southern_threads / threads;
    let southern = slabs.take_rows(middle - rows.start);
    let (southern_scratch, northern_scratch) = scratch.split_at_mut(southern_threads);
    let is_done = AtomicBool::new(false);
    rayon::join(
        || {
            run_bands(rows.start..middle, southern, southern_scratch, work);
            // Spins, because `join` would put this thread to sleep.
            while !is_done.load(Ordering::Relaxed) {
                if rayon::yield_now() != Some(rayon::Yield::Executed) {
                    thread::yield_now();
                }
            }
        },
        || {
            let _also_after_a_panic = Done(&is_done);
            run_bands(middle..rows.end, slabs, northern_scratch, work);
        },
    );
}

struct Done<'a>(&'a AtomicBool);

impl Drop for Done<'_> {
    fn drop(&mut self) {
        self.0.store(true, Ordering::Relaxed);
    }
}

type Slab<F> = <<F as Fields>::Slabs as Slabs>::Slab;

/// Mutable fields that can be handed out slab by slab.
pub trait Fields {
    type Slabs: Slabs;
    fn into_slabs(self) -> Self::Slabs;
}

/// The rows of some fields that have not been handed out yet.
pub trait Slabs: Send + Sized {
    type Slab;
    fn take_rows(&mut self, count: usize) -> Self;
    fn take_slab(&mut self) -> Self::Slab;
}

pub struct FieldSlabs<'a, T> {
    values: &'a mut [T],
    slab_len: usize,
}

impl<'a, T: Copy + Default + Send> Fields for &'a mut Field<T> {
    type Slabs = FieldSlabs<'a, T>;

    fn into_slabs(self) -> Self::Slabs {
        FieldSlabs { slab_len: self.slab_len(), values: self.values_mut() }
    }
}

impl<'a, T: Send> Slabs for FieldSlabs<'a, T> {
    type Slab = &'a mut [T];

    fn take_rows(&mut self, count: usize) -> Self {
        let (values, rest) = std::mem::take(&mut self.values).split_at_mut(count * self.slab_len);
        self.values = rest;
        Self { values, slab_len: self.slab_len }
    }

    fn take_slab(&mut self) -> Self::Slab {
        self.take_rows(1).values
    }
}

impl<F: Fields, const N: usize> Fields for [F; N] {
    type Slabs = [F::Slabs; N];

    fn into_slabs(self) -> Self::Slabs {
        self.map(F::into_slabs)
    }
}

impl<L: Slabs, const N: usize> Slabs for [L; N] {
    type Slab = [L::Slab; N];

    fn take_rows(&mut self, count: usize) -> Self {
        self.each_mut().map(|slabs| slabs.take_rows(count))
    }

    fn take_slab(&mut self) -> Self::Slab {
        self.each_mut().map(L::take_slab)
    }
}

impl<F: Fields> Fields for Option<F> {
    type Slabs = Option<F::Slabs>;

    fn into_slabs(self) -> Self::Slabs {
        self.map(F::into_slabs)
    }
}

impl<L: Slabs> Slabs for Option<L> {
    type Slab = Option<L::Slab>;

    fn take_rows(&mut self, count: usize) -> Self {
        self.as_mut().map(|slabs| slabs.take_rows(count))
    }

    fn take_slab(&mut self) -> Self::Slab {
        self.as_mut().map(L::take_slab)
    }
}

macro_rules! tuple_of_fields {
    ($($member:ident $index:tt),+) => {
        impl<$($member: Fields),+> Fields for ($($member,)+) {
            type Slabs = ($($member::Slabs,)+);

            fn into_slabs(self) -> Self::Slabs {
                ($(self.$index.into_slabs(),)+)
            }
        }

        impl<$($member: Slabs),+> Slabs for ($($member,)+) {
            type Slab = ($($member::Slab,)+);

            fn take_rows(&mut self, count: usize) -> Self {
                ($(self.$index.take_rows(count),)+)
            }

            fn take_slab(&mut self) -> Self::Slab {
                ($(self.$index.take_slab(),)+)
            }
        }
    };
}

tuple_of_fields!(A 0, B 1);
tuple_of_fields!(A 0, B 1, C 2);

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_row_is_visited_once_with_its_own_slabs() {
        for threads in 1..=9 {
            let (mut a, mut b) = (Field::<f32>::zeros([8, 2, 3]), Field::<f64>::zeros([8, 1, 3]));
            let mut visits = PerThread(vec![0; threads]);
            for_each_slab_with(1..7, ([&mut a], Some(&mut b)), &mut visits, |j, ([a], b), visits| {
                a.fill(j as f32);
                b.unwrap().fill(j as f64);
                *visits += 1;
            });
            assert_eq!(visits.0.iter().sum::<usize>(), 6);
            assert_eq!(a, Field::from_fn([8, 2, 3], |j, _, _| (j % 7) as f32));
            assert_eq!(b, Field::from_fn([8, 1, 3], |j, _, _| (j % 7) as f64));
        }
    }
}
