//! Decodes a record once for all threads that request it at the same time.
//!
//! The libraries for NetCDF and for compressed GRIB serve one thread at a time, so each strip of the domain would wait
//! for all the others to decode the same level.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, OnceLock, Weak};

use ndarray::Array2;

/// `None` if it could not be decoded.
type DecodedLevel = OnceLock<Option<Array2<f64>>>;

/// The decodings in progress, shared by the ranks of one process.
#[derive(Clone, Default)]
pub struct SharedDecoding(Arc<Mutex<Vec<InProgress>>>);

/// Its level lives only while some thread is decoding it or waiting for it.
struct InProgress {
    path: PathBuf,
    record: usize,
    level: Weak<DecodedLevel>,
}

impl SharedDecoding {
    pub fn decode<E>(
        &self,
        path: &Path,
        record: usize,
        work: impl Fn() -> Result<Array2<f64>, E>,
    ) -> Result<Array2<f64>, E> {
        let level = {
            let mut all = self.0.lock().expect("nothing panics with it");
            all.retain(|other| other.level.strong_count() > 0);
            let mut same = all.iter().filter(|other| other.path == path && other.record == record);
            same.find_map(|other| other.level.upgrade()).unwrap_or_else(|| {
                let level = Arc::default();
                all.push(InProgress { path: path.to_owned(), record, level: Arc::downgrade(&level) });
                level
            })
        };
        level.get_or_init(|| work().ok());
        let values = Arc::unwrap_or_clone(level).into_inner().flatten();
        // After a failure, each thread decodes again to get its own error.
        values.map_or_else(work, Ok)
    }
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

    use super::*;

    #[test]
    fn threads_share_a_decoding_that_is_under_way_and_no_earlier_one() {
        let (path, calls) = (Path::new("shared among three"), AtomicUsize::new(0));
        let shared = SharedDecoding::default();
        let work = |threads: usize| {
            while !shared.0.lock().unwrap().iter().any(|other| other.level.strong_count() == threads) {}
            Ok::<_, ()>(Array2::from_elem([1, 1], calls.fetch_add(1, SeqCst) as f64))
        };
        std::thread::scope(|scope| {
            (0..3)
                .for_each(|_| _ = scope.spawn(|| assert_eq!(shared.decode(path, 7, || work(3)).unwrap()[[0, 0]], 0.0)));
        });
        assert_eq!(shared.decode(path, 7, || work(1)).unwrap()[[0, 0]], 1.0);
        assert_eq!(shared.decode(path, 7, || Err("damaged")), Err("damaged"));
    }
}
