//! Threads that transform a stream of jobs side by side, with the results in the jobs' order.

use std::io;

use crossbeam::channel::{Receiver, Sender, bounded};

/// The end that takes jobs. Dropping it ends the threads.
pub(crate) struct Jobs<J, R> {
    jobs: Sender<(J, Sender<R>)>,
    order: Sender<Receiver<R>>,
}

/// The end that gives results.
pub(crate) struct Results<R>(Receiver<Receiver<R>>);

/// Starts `threads` threads that apply `work`. About twice as many jobs can be under way.
pub(crate) fn ordered<J: Send + 'static, R: Send + 'static>(
    threads: usize,
    work: impl Fn(J) -> R + Clone + Send + 'static,
) -> io::Result<(Jobs<J, R>, Results<R>)> {
    let (jobs, waiting) = bounded::<(J, Sender<R>)>(2 * threads);
    let (order, results) = bounded(2 * threads);
    for _ in 0..threads {
        let (waiting, work) = (waiting.clone(), work.clone());
        std::thread::Builder::new().spawn(move || {
            for (job, reply) in waiting {
                let _ = reply.send(work(job));
            }
        })?;
    }
    Ok((Jobs { jobs, order }, Results(results)))
}

impl<J, R> Jobs<J, R> {
    /// Waits for room for a job. False when nobody takes results any more.
    pub(crate) fn submit(&self, job: J) -> bool {
        let (reply, result) = bounded(1);
        self.order.send(result).is_ok() && self.jobs.send((job, reply)).is_ok()
    }
}

impl<T> Iterator for Results<io::Result<T>> {
    type Item = io::Result<T>;

    fn next(&mut self) -> Option<Self::Item> {
        let result = self.0.recv().ok()?.recv();
        Some(result.unwrap_or_else(|_| Err(io::Error::other(super::halt::panicked()))))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_job_that_panics_is_an_error_in_its_place_and_not_the_end() {
        let (jobs, results) = ordered(2, |number: usize| io::Result::Ok(6 / number)).unwrap();
        assert!([3, 0, 2].into_iter().all(|number| jobs.submit(number)));
        drop(jobs);
        assert_eq!(results.map(Result::ok).collect::<Vec<_>>(), [Some(2), None, Some(3)]);
    }
}
