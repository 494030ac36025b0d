//! The service's loop: a frame at a time, with what to do on a fault, a reload and a stop.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use signal_hook::consts::SIGHUP;

use super::backoff::Backoff;
use super::http::Server;
use super::keeper::{Fault, Keeper};
use super::log_limit::{self, ANSWER};
use super::metrics::Metrics;
use super::notify::{NOT_STORING, Notifier};
use super::numbering::Numbering;
use super::preview::Preview;
use super::progress::Progress;
use super::session::{self, Session};
use super::{Job, Orders};
use crate::base::error::{Cause, Error, ErrorKind, Result};
use crate::base::stop;
use crate::device::mt9v032::State;
use crate::hal::BusLock;
use crate::source::Pace;

const NAP: Duration = Duration::from_millis(20);

enum Health {
    Starting,
    Storing,
    /// What went wrong last.
    Faulty(Error),
}

/// The config to go back to, until a new one has stored a frame.
struct Fallback {
    job: Job,
    sensor: Option<State>,
    was_storing: bool,
}

struct Supervisor<'a> {
    job: Job,
    orders: Orders<'a>,
    fallback: Option<Fallback>,
    session: Option<Session>,
    keeper: Keeper,
    numbering: Numbering,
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
    let pace = Pace::new(job.settings.interval, 0);
    let mut supervisor = Supervisor {
        keeper: Keeper::new(
            pace,
            Arc::clone(&metrics),
            Arc::clone(&progress),
            orders.on_saved,
        ),
        job,
        orders,
        fallback: None,
        session: None,
        numbering: Numbering::default(),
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
        while self
            .orders
            .count
            .is_none_or(|count| self.keeper.saved() < count)
        {
            stop::check()?;
            if !matches!(self.health, Health::Starting) && hangup.swap(false, Relaxed) {
                self.reload();
            }
            if let Err(fault) = self.step().or_else(|fault| self.follow_window(fault)) {
                stop::check()?;
                self.recover(fault)?;
            }
            self.metrics
                .dropped
                .store(self.keeper.pace.dropped_for_good(), Relaxed);
        }
        Ok(())
    }

    fn has_enough(&self) -> bool {
        (self.orders.count).is_some_and(|count| self.keeper.taken() >= count)
    }

    /// Starts what is not running, or else deals with one frame.
    fn step(&mut self) -> std::result::Result<(), Fault> {
        self.keeper.check().map_err(Fault::Storage)?;
        let has_enough = self.has_enough();
        let Some(session) = &mut self.session else {
            if self.hardware_pause.is_over() {
                self.session = Some(Session::start(&self.job).map_err(Fault::Hardware)?);
            } else {
                std::thread::sleep(NAP);
            }
            return Ok(());
        };
        let size = session.stream.size();
        if self.keeper.size() != Some(size) && self.storage_pause.is_over() {
            self.keeper.open(&self.job, size).map_err(Fault::Storage)?;
        }

        let owed = self.keeper.taken() + u64::from(self.keeper.pace.is_owed());
        let mut frame = (self.progress)
            .waiting_for_sensor(owed, || session.next_frame())
            .map_err(Fault::Hardware)?;
        frame.sequence = self.numbering.number(frame.sequence, frame.instant);
        self.metrics.seen.store(frame.sequence + 1, Relaxed);
        let is_due = !has_enough && self.keeper.pace.wants(frame.sequence, frame.instant);
        let (encoding, storage) = (
            self.job.encoding(size),
            self.job.setup.config.capture.storage,
        );
        if is_due && self.keeper.size().is_some() {
            let show = |pixels: &[u8]| {
                self.preview.offer(encoding, storage, |copy| {
                    pixels.clone_into(copy);
                    true
                });
            };
            self.keeper.keep(&frame, session, show)?;
        } else {
            // A fault in this read shows again at the next frame.
            self.preview.offer(encoding, storage, |pixels| {
                matches!(
                    session.stream.read(&frame, encoding.output(), pixels),
                    Ok(true)
                )
            });
        }

        self.keeper.check().map_err(Fault::Storage)?;
        let saved = self.keeper.saved();
        let owes_nothing = !is_due && saved == self.keeper.taken() && self.keeper.size().is_some();
        if saved > self.proven || owes_nothing {
            self.proven = saved;
            self.note_storing();
        }
        Ok(())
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
            let (saved, dropped) = (self.keeper.saved(), self.keeper.pace.dropped_for_good());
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
                let (saved, dropped) = (self.keeper.saved(), self.keeper.pace.dropped_for_good());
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
        let session = self
            .session
            .insert(Session::follow(&self.job).map_err(Fault::Hardware)?);
        let size = session.stream.size();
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
                let never_opened = self.keeper.size().is_none();
                self.keeper.close().ok();
                self.storage_pause.note_fault(Instant::now());
                ("storage", error, never_opened)
            }
        };
        self.proven = self.keeper.taken();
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
        let outcomes = [self.end_session()];
        self.warn_of(outcomes);
        let sensor = session::sensor_state(&self.job);
        let job = std::mem::replace(&mut self.job, job);
        let was_storing = matches!(self.health, Health::Storing);
        let fallback = self.fallback.take().unwrap_or(Fallback {
            job,
            sensor,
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
        let restored = fallback
            .sensor
            .map(|sensor| session::restore_sensor(&self.job, &sensor));
        let outcomes = [listening, restored.unwrap_or(Ok(()))];
        self.warn_of(outcomes);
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
        let outcomes = [self.end_session(), self.keeper.close()];
        self.warn_of(outcomes);
        self.keeper.pace.restart(self.job.settings.interval);
        self.proven = self.keeper.saved();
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
        self.numbering.interrupt();
        let stopped = (self.session.take()).map_or(Ok(()), |mut session| session.stream.stop());
        self.keeper.count_discarded();
        stopped
    }

    fn finish(mut self) -> Result<()> {
        self.metrics.is_storing.store(false, Relaxed);
        // The block first: finishing the files can take a while.
        let (unseen, stopped) = (
            self.numbering.last_unseen(Instant::now()),
            self.end_session(),
        );
        self.notifier.stopping();
        let outcomes = [self.keeper.close()];
        self.warn_of(outcomes);
        // A fault or a pause that lasts to the end has no later frame to count its frames with.
        if let Some((sequence, ended)) = unseen.filter(|_| !self.has_enough()) {
            self.keeper.pace.wants(sequence, ended);
        }
        let (saved, dropped) = (self.keeper.saved(), self.keeper.pace.dropped());
        if !matches!(self.health, Health::Starting) || saved + dropped > 0 {
            let frames = if saved == 1 { "frame" } else { "frames" };
            tracing::info!(
                event = "stopped",
                saved,
                dropped,
                "{saved} {frames} saved, {dropped} dropped"
            );
        }
        stopped
    }

    fn warn_of(&self, outcomes: impl IntoIterator<Item = Result<()>>) {
        for error in outcomes.into_iter().filter_map(Result::err) {
            tracing::warn!("{}", (self.orders.explain)(&error));
        }
    }
}
