//! The service's loop: a frame at a time, with what to do on a fault, a reload and a stop.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use signal_hook::consts::SIGHUP;

use super::archiver::Archiver;
use super::backoff::Backoff;
use super::http::Server;
use super::log_limit::{self, ANSWER};
use super::metrics::Metrics;
use super::notify::{NOT_STORING, Notifier};
use super::preview::Preview;
use super::progress::Progress;
use super::session::{self, Session};
use super::{Job, Orders};
use crate::base::error::{Cause, Error, ErrorKind, Result};
use crate::base::stop;
use crate::board::VideoMode;
use crate::camera::{Grab, Grabber, Schedule};
use crate::device::SensorState;
use crate::hal::BusLock;
use crate::picture::Encoding;
use crate::source::Integrity;
use crate::store::Saved;

const NAP: Duration = Duration::from_millis(20);

/// A failure, by the part that has to be started again.
enum Fault {
    Hardware(Error),
    Storage(Error),
}

enum Health {
    Starting,
    Storing,
    /// What went wrong last.
    Faulty(Error),
}

/// The config to go back to, until a new one has stored a frame.
struct Fallback {
    job: Job,
    sensor: Option<SensorState>,
    mode: Option<VideoMode>,
    was_storing: bool,
}

struct Supervisor<'a> {
    job: Job,
    orders: Orders<'a>,
    fallback: Option<Fallback>,
    session: Option<Session>,
    grabber: Grabber,
    archiver: Archiver,
    hardware_pause: Backoff,
    storage_pause: Backoff,
    health: Health,
    /// Only a saved frame beyond this many shows that the service works now.
    proven: u64,
    notifier: Notifier,
    metrics: Arc<Metrics>,
    progress: Arc<Progress>,
    preview: Arc<Preview>,
    server: Option<Server>,
}

/// Captures until a signal comes, or until the ordered count of frames is saved.
pub fn run(job: Job, orders: Orders<'_>) -> Result<()> {
    stop::catch_signals_but_hangup()?;
    let hangup = Arc::new(AtomicBool::new(false));
    signal_hook::flag::register(SIGHUP, Arc::clone(&hangup))
        .map_err(|cause| Error::io("cannot catch SIGHUP", cause))?;
    log_limit::switch_on();
    BusLock::give_way_to_stop();
    session::stop_block(&job)?;

    let metrics = Arc::new(Metrics::default());
    let progress = Progress::watch(Arc::clone(&metrics))?;
    let mut schedule = Schedule::default();
    (schedule.count, schedule.interval) = (orders.count, job.settings.interval);
    let mut supervisor = Supervisor {
        grabber: Grabber::new(schedule, Arc::default()),
        archiver: Archiver::default(),
        job,
        orders,
        fallback: None,
        session: None,
        hardware_pause: Backoff::default(),
        storage_pause: Backoff::default(),
        health: Health::Starting,
        proven: 0,
        notifier: Notifier::new(),
        metrics,
        progress,
        preview: Arc::default(),
        server: None,
    };
    supervisor.listen()?;
    let outcome = match supervisor.capture(&hangup) {
        Err(error) if error.kind() == ErrorKind::Interrupted => Ok(()),
        outcome => outcome,
    };
    outcome.and(supervisor.finish())
}

impl Supervisor<'_> {
    fn capture(&mut self, hangup: &AtomicBool) -> Result<()> {
        let count = self.orders.count.unwrap_or(u64::MAX);
        while self.grabber.saved() < count {
            stop::check()?;
            if !matches!(self.health, Health::Starting) && hangup.swap(false, Relaxed) {
                self.reload();
            }
            if let Err(fault) = self.step().or_else(|fault| self.follow_window(fault)) {
                stop::check()?;
                self.recover(fault)?;
            }
            let dropped = self.grabber.pace.dropped_for_good();
            self.metrics.dropped.store(dropped, Relaxed);
        }
        Ok(())
    }

    /// Starts what is not running, or else deals with one frame.
    fn step(&mut self) -> std::result::Result<(), Fault> {
        self.check_archive()?;
        let Some(encoding) = self.session.as_ref().map(|s| self.job.encoding(&s.camera)) else {
            if self.hardware_pause.is_over() {
                self.grabber.numbering.interrupt();
                self.session = Some(Session::start(&self.job).map_err(Fault::Hardware)?);
            } else {
                std::thread::sleep(NAP);
            }
            return Ok(());
        };
        if self.archiver.encoding() != Some(encoding) && self.storage_pause.is_over() {
            self.open_archive(encoding).map_err(Fault::Storage)?;
        }
        let is_due = self.handle_frame(encoding).map_err(Fault::Hardware)?;
        self.check_archive()?;
        let (saved, is_open) = (self.grabber.saved(), self.archiver.encoding().is_some());
        let owes_nothing = !is_due && saved == self.grabber.taken() && is_open;
        if saved > self.proven || owes_nothing {
            self.proven = saved;
            self.note_storing();
        }
        Ok(())
    }

    /// Waits for a frame, and offers it to the archive and the preview. True if it was due.
    fn handle_frame(&mut self, encoding: Encoding) -> Result<bool> {
        let Some(session) = &mut self.session else {
            return Ok(false);
        };
        let (grabber, archiver) = (&mut self.grabber, self.archiver.clone());
        let owed = grabber.taken() + u64::from(grabber.pace.is_owed());
        let frame = (self.progress).waiting_for_sensor(owed, || session.next_frame())?;
        grabber.description = Arc::clone(&session.description);
        let (source, output) = (&mut *session.camera.source, encoding.output());
        let grab = grabber.grab(source, frame, output, || Ok(archiver.try_buffer()));
        let seen = grabber.numbering.last.map_or(0, |last| last.number + 1);
        self.metrics.seen.store(seen, Relaxed);
        let is_due = !matches!(grab, Ok(Grab::Unwanted));
        match grab? {
            Grab::Taken(pixels, record) => {
                self.preview.offer(encoding, |copy| {
                    pixels.clone_into(copy);
                    true
                });
                session.judge(move |verdict| archiver.submit(verdict, pixels, record));
            }
            Grab::Dropped if archiver.encoding().is_some() => {}
            // A fault in this read shows again at the next frame.
            _ => self.preview.offer(encoding, |pixels| {
                matches!(source.read(output, pixels), Ok(Integrity::Whole))
            }),
        }
        Ok(is_due)
    }

    fn open_archive(&mut self, encoding: Encoding) -> Result<()> {
        self.close_archive()?;
        let (metrics, progress) = (Arc::clone(&self.metrics), Arc::clone(&self.progress));
        let on_saved = self.orders.on_saved;
        let report = move |saved: Saved<'_>| {
            metrics.note_saved(saved);
            on_saved(saved);
            progress.note_saved();
        };
        self.archiver = Archiver::open(&self.job, encoding, &self.progress, report)?;
        Ok(())
    }

    /// Counts the frames that have reached the disk, and fails if the store has.
    fn check_archive(&mut self) -> std::result::Result<(), Fault> {
        self.grabber.confirm(self.progress.saved());
        self.archiver.check().map_err(Fault::Storage)
    }

    fn close_archive(&mut self) -> Result<()> {
        let closed = self.archiver.close(&self.progress);
        self.grabber.close(self.progress.saved());
        closed
    }

    fn note_storing(&mut self) {
        let was = std::mem::replace(&mut self.health, Health::Storing);
        let is_new = self.fallback.take().is_some();
        self.job.trial.pass();
        self.progress.note_all_well();
        // The watch on progress clears it too.
        let was_storing = self.metrics.is_storing.swap(true, Relaxed);
        if !was_storing || is_new || self.notifier.status_is_stale() {
            let output = self.job.settings.output.display();
            let (saved, dropped) = (self.grabber.saved(), self.grabber.pace.dropped_for_good());
            match was {
                _ if is_new => {
                    tracing::info!(target: ANSWER, event = "reloaded", %output, "reloaded; storing frames in {output}")
                }
                Health::Starting => {
                    tracing::info!(event = "started", %output, "storing frames in {output}")
                }
                _ if !was_storing => tracing::info!(
                    event = "recovered",
                    saved,
                    dropped,
                    "storing frames again; {dropped} dropped so far"
                ),
                _ => {}
            }
            self.notifier.status(&self.status());
        }
        self.notifier.feed_watchdog();
    }

    fn status(&self) -> String {
        match &self.health {
            Health::Faulty(cause) => format!("{NOT_STORING}: {cause}"),
            _ => {
                let (saved, dropped) = (self.grabber.saved(), self.grabber.pace.dropped_for_good());
                format!("Storing frames: {saved} saved, {dropped} dropped")
            }
        }
    }

    /// A window that someone changed is no fault: the capture goes on at the new size.
    fn follow_window(&mut self, fault: Fault) -> std::result::Result<(), Fault> {
        if !matches!(fault, Fault::Hardware(_))
            || !self.session.as_mut().is_some_and(Session::was_reshaped)
        {
            return Err(fault);
        }
        self.end_session().map_err(Fault::Hardware)?;
        let session = Session::follow(&self.job).map_err(Fault::Hardware)?;
        let size = self.session.insert(session).camera.source.format().size;
        tracing::info!(event = "resized", %size, "the sensor's window was changed; frames are now {size}");
        Ok(())
    }

    /// Closes the part that failed, to be opened again later. Fails if waiting would not help.
    fn recover(&mut self, fault: Fault) -> Result<()> {
        let (part, error, is_refusal) = match fault {
            Fault::Hardware(error) => {
                self.end_session().ok();
                self.hardware_pause.note_fault(Instant::now());
                let is_refusal = matches!(error.kind(), ErrorKind::Input | ErrorKind::Check);
                ("hardware", error, is_refusal)
            }
            Fault::Storage(error) => {
                let never_opened = self.archiver.encoding().is_none();
                self.close_archive().ok();
                self.storage_pause.note_fault(Instant::now());
                ("storage", error, never_opened)
            }
        };
        self.proven = self.grabber.taken();
        if matches!(self.health, Health::Starting) && (is_refusal || error.is(Cause::Busy)) {
            return Err(error);
        }
        if let Some(fallback) = self.fallback.take_if(|old| old.was_storing || is_refusal) {
            self.go_back(fallback, &error);
            return Ok(());
        }
        let faults = self.metrics.faults.fetch_add(1, Relaxed) + 1;
        self.metrics.is_storing.store(false, Relaxed);
        if !matches!(&self.health, Health::Faulty(last) if last.cause() == error.cause()) {
            tracing::warn!(
                event = "fault",
                part,
                faults,
                "not storing frames, but still trying: {}",
                (self.orders.explain)(&error)
            );
        }
        self.health = Health::Faulty(error);
        self.notifier.status(&self.status());
        Ok(())
    }

    fn reload(&mut self) {
        self.notifier.reloading();
        let job = match (self.orders.reload)() {
            Ok(job) => job,
            Err(error) => return self.note_refusal(&error),
        };
        // First, since reading the sensor may have to wait for the bus.
        warn_of(self.orders.explain, [self.end_session()]);
        let sensor = self.job.board().sensor_state().ok();
        let setup = &self.job.setup;
        let mode = setup
            .takes_video()
            .then(|| setup.video_mode().ok())
            .flatten();
        let job = std::mem::replace(&mut self.job, job);
        let was_storing = matches!(self.health, Health::Storing);
        let fallback = self.fallback.take().unwrap_or(Fallback {
            job,
            sensor,
            mode,
            was_storing,
        });
        match self.start_over() {
            Ok(()) => self.fallback = Some(fallback),
            Err(error) => self.go_back(fallback, &error),
        }
    }

    fn go_back(&mut self, fallback: Fallback, cause: &Error) {
        self.job = fallback.job;
        let listening = self.start_over();
        // On both sides of the controls: it depends on the flips, and their limits depend on it.
        let restore_mode =
            || (fallback.mode.iter()).try_for_each(|mode| self.job.setup.restore_video_mode(mode));
        restore_mode().ok();
        let restored = fallback
            .sensor
            .map(|sensor| session::restore_sensor(&self.job, &sensor));
        let outcomes = [listening, restored.unwrap_or(Ok(())), restore_mode()];
        warn_of(self.orders.explain, outcomes);
        self.note_refusal(cause);
    }

    fn note_refusal(&mut self, cause: &Error) {
        self.metrics.refused_reloads.fetch_add(1, Relaxed);
        let explanation = (self.orders.explain)(cause);
        tracing::error!(target: ANSWER, event = "reload-refused", "keeping the old config: {explanation}");
        self.notifier
            .status(&format!("Keeping the old config: {cause}"));
    }

    /// Closes all that the last job opened, so that the next step starts the present one.
    fn start_over(&mut self) -> Result<()> {
        let outcomes = [self.end_session(), self.close_archive()];
        warn_of(self.orders.explain, outcomes);
        self.grabber.pace.restart(self.job.settings.interval);
        self.proven = self.grabber.saved();
        (self.hardware_pause, self.storage_pause) = Default::default();
        self.listen()
    }

    fn listen(&mut self) -> Result<()> {
        let settings = &self.job.settings;
        let wanted = settings
            .listen
            .map(|address| (address, settings.max_clients));
        if self.server.as_ref().map(Server::settings) != wanted {
            // First, since the new address may overlap the old.
            self.server = None;
            let start =
                |(address, most)| Server::start(address, most, &self.metrics, &self.preview);
            self.server = wanted.map(start).transpose()?;
        }
        Ok(())
    }

    fn end_session(&mut self) -> Result<()> {
        self.grabber.numbering.interrupt();
        let stopped =
            (self.session.take()).map_or(Ok(()), |mut session| session.camera.source.stop());
        self.grabber.give_back(self.archiver.take_discarded());
        stopped
    }

    fn finish(mut self) -> Result<()> {
        self.metrics.is_storing.store(false, Relaxed);
        // The block first: finishing the files can take a while.
        let unseen = self.grabber.numbering.last_unseen(Instant::now());
        let stopped = self.end_session();
        self.notifier.stopping();
        warn_of(self.orders.explain, [self.close_archive()]);
        // A fault or a pause that lasts to the end has no later frame to count its frames with.
        if let Some((sequence, ended)) = unseen.filter(|_| !self.grabber.has_enough()) {
            self.grabber.count_unseen(sequence, ended);
        }
        let (saved, dropped) = (self.grabber.saved(), self.grabber.pace.dropped());
        if !matches!(self.health, Health::Starting) || saved + dropped > 0 {
            tracing::info!(
                event = "stopped",
                saved,
                dropped,
                "{}",
                self.grabber.tally()
            );
        }
        stopped
    }
}

fn warn_of(explain: fn(&Error) -> String, outcomes: impl IntoIterator<Item = Result<()>>) {
    for error in outcomes.into_iter().filter_map(Result::err) {
        tracing::warn!("{}", explain(&error));
    }
}
