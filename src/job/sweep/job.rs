//! One sweep from its checks to its report.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::Duration;

use super::camera;
use super::folder::{self, Folder};
use super::originals::{self, Original};
use super::plan::SweepPlan;
use super::recorder::{OnRow, Recorder};
use super::state::{self, Manifest};
use super::steps::Stepper;
use super::table::{self, Whole};
use super::table_writer::Writer;
use super::viewfinder::Viewfinder;
use super::{Request, estimate, limits, report};
use crate::base::error::{Cause, Error, ErrorKind, Result, most_serious};
use crate::base::stop;
use crate::board::{Board, Setup, VideoMode};
use crate::camera::Camera;
use crate::device::Target;
use crate::source::Mode;

/// A sweep that has passed every check, with the old values read.
pub struct Job<'a> {
    request: &'a Request,
    pub plan: SweepPlan,
    folder: Folder,
    camera: Option<Camera>,
    originals: Vec<Original>,
    old_mode: Option<VideoMode>,
    whole: Whole,
}

impl<'a> Job<'a> {
    /// Writes nothing, except that it first undoes what a killed run left, and streams for as long as
    /// it reads a sensor that a driver powers. A dry run does neither.
    pub fn open(request: &'a Request, board: &mut Board) -> Result<Self> {
        let is_dry = board.setup().dry_run;
        let mut folder = Folder::open(&request.folder)?;
        let mut state = state_to_resume(request, &folder, board.setup())?;
        let earlier = saved_originals(state.as_ref(), request, board.setup())
            .map_err(|error| error.at(folder.path.join(folder::STATE).display()))?;
        if !is_dry && request.capture.is_none() && !board.setup().force {
            camera::check_block_is_idle(request.swept(), board)?;
        }
        let was_cut_off = state.as_ref().is_some_and(|state| !state.restored);
        if let Some(state) = state.as_mut().filter(|_| was_cut_off && !is_dry) {
            recover(&earlier, state.old_mode.as_ref(), request, board)?;
            state.restored = true;
            folder.save(state)?;
        }
        let setup = board.setup();
        let has_devices = !is_dry || setup.names(Target::Block) || setup.names_camera();
        let settings = request.capture.as_ref().filter(|_| has_devices);
        let mut camera = settings
            .map(|s| Camera::open(board, s, Mode::Video))
            .transpose()?;
        let old_mode = camera.as_ref().filter(|camera| camera.is_video());
        let old_mode = old_mode.map(|_| board.setup().video_mode()).transpose()?;
        let first_mode = state.as_ref().and_then(|state| state.old_mode.as_ref());
        if let Some(((first, now), settings)) = first_mode.zip(old_mode.as_ref()).zip(settings) {
            (first.check_same_frames(now, settings))
                .map_err(|error| error.at(folder.path.display()))?;
        }
        let origin = state.as_ref().and_then(|state| state.flipped_from);
        let examine = |board: &mut Board, camera: Option<&Camera>| {
            let plan = SweepPlan::new(request, board, camera, origin)?;
            let whole = match state {
                Some(_) => table::read(&folder.path.join(folder::TABLE), plan.form(), |_, _| ())?,
                None => Whole::default(),
            };
            let has_only_table = was_cut_off && request.capture.is_none();
            warn_of_repeats(&folder, whole, has_only_table)?;
            let is_named = request.swept().all(|p| board.setup().names(p.target));
            let originals = match whole.rows < plan.steps() && (!is_dry || is_named) {
                true => originals::read(&plan, board, &earlier, old_mode.as_ref())?,
                false => Vec::new(),
            };
            Ok((plan, whole, originals))
        };
        let (plan, whole, originals) = match camera.as_mut().zip(old_mode.as_ref()) {
            Some((camera, mode)) if !is_dry && request.needs_stream(board.setup()) => {
                let examined = (camera.source.start()).and_then(|()| examine(board, Some(camera)));
                camera.source.stop()?;
                board.setup().restore_video_mode(mode).and(examined)?
            }
            _ => examine(board, camera.as_ref())?,
        };
        Ok(Self {
            request,
            plan,
            folder,
            camera,
            originals,
            old_mode,
            whole,
        })
    }

    /// The steps that earlier runs took.
    pub fn done(&self) -> u64 {
        self.whole.rows
    }

    /// For the steps that are left, without the time that a command takes.
    pub fn estimate(&self) -> Duration {
        estimate::time(self.request, &self.plan, self.done()..self.plan.steps())
    }

    /// Takes the steps that are left. However that ends, it restores and writes the report.
    pub fn run(mut self, board: &mut Board, on_row: OnRow<'_>) -> Result<()> {
        let mut state = Manifest {
            format: state::FORMAT,
            sweep: self.request.identity(board.setup()),
            flipped_from: self.plan.flips.as_ref().map(|flips| flips.origin),
            restored: true,
            steps_done: self.done(),
            old_values: self.originals.iter().map(Original::to_saved).collect(),
            old_mode: self.old_mode.clone(),
        };
        if self.done() == self.plan.steps() {
            return report::write(&self.folder.path, &self.plan, &state, self.done());
        }
        stop::catch_signals()?;
        self.folder.create()?;
        state.restored = false;
        self.folder.save(&state)?;
        let path = self.folder.path.join(folder::TABLE);
        let mut table = Writer::open(&path, &self.plan.columns, self.whole)?;

        let (request, plan) = (self.request, &self.plan);
        let mut viewfinder: Option<Viewfinder> = None;
        let step = || {
            if let Some(camera) = self.camera {
                let changes_mode = camera.changes_mode();
                viewfinder
                    .insert(Viewfinder::new(camera, request))
                    .start(request, board)?;
                if changes_mode {
                    limits::check_controls(&plan.axes, Vec::new(), true, board)
                        .map_err(Error::after_writes)?;
                }
            }
            let mut recorder = Recorder {
                folder: &mut self.folder,
                columns: &plan.columns,
                command: request.exec.as_deref(),
                table: &mut table,
                on_row,
                baseline: None,
                scratch: Default::default(),
            };
            let mut stepper = Stepper {
                request,
                plan,
                board,
                viewfinder: viewfinder.as_mut(),
                written: Vec::new(),
                exposure: None,
            };
            stepper.run(self.whole.rows..plan.steps(), &mut recorder)
        };
        // Not even a bug may keep the old values from going back.
        let stepped = catch_unwind(AssertUnwindSafe(step))
            .unwrap_or_else(|_| Err(Error::device("the sweep crashed")));
        let stop = || viewfinder.as_mut().map_or(Ok(()), Viewfinder::stop);
        let [stopped, restored] = originals::restore(
            &self.originals,
            self.old_mode.as_ref(),
            request,
            board,
            stop,
        );
        drop(viewfinder);
        (state.restored, state.steps_done) = (restored.is_ok(), table.rows);
        let closed = close(&mut self.folder, table, plan, &state);
        let outcome = most_serious([stepped, stopped, closed]);
        if let Err(unrestored) = restored {
            if let Some(fault) = outcome.err().filter(Error::is_fault) {
                tracing::error!("{fault}");
            }
            return Err(unrestored);
        }
        outcome.and_then(|()| stop::check())
    }
}

/// Leaves the state, the table and the report in the folder, wherever that is by now.
fn close(
    folder: &mut Folder,
    mut table: Writer<'_>,
    plan: &SweepPlan,
    state: &Manifest,
) -> Result<()> {
    let in_place = folder.keep_in_place();
    if !folder.follow() {
        return in_place;
    }
    table.path = folder.path.join(folder::TABLE);
    let (saved, finished) = (folder.save(state), table.finish());
    let report = || {
        let rows = match finished {
            Ok(()) => table.rows,
            Err(_) => table::read(&table.path, plan.form(), |_, _| ())?.rows,
        };
        report::write(&folder.path, plan, state, rows)
    };
    // Exit 2 would promise that nothing was written.
    let reported = report().map_err(|error| error.with_kind(ErrorKind::Device));
    most_serious([in_place, saved, finished, reported])
}

/// Says so if steps that an earlier run finished will be measured again.
fn warn_of_repeats(folder: &Folder, whole: Whole, has_only_table: bool) -> Result<()> {
    let path = folder.path.join(folder::TABLE);
    let (name, step) = (path.display(), whole.rows);
    let loose_end = table::loose_end(&path, whole);
    if let Some(row) = &loose_end {
        tracing::warn!(
            "{name} ends in `{row}` with no line break, so that row may have been cut short: \
             step {step} is measured again"
        );
    }
    let next = step + u64::from(loose_end.is_some());
    let steps_done = folder.state()?.map_or(0, |state| state.steps_done);
    if steps_done > next || folder.has_picture_after(next) {
        tracing::warn!(
            "{name} has lost rows that an earlier run measured: \
             the steps from {next} on are measured again"
        );
    } else if has_only_table {
        tracing::warn!(
            "the last run was cut off, so only {name} tells how far it came: \
             any step from {next} on that it finished is measured again"
        );
    }
    Ok(())
}

/// Fails if the folder is not this request's to use. It needs no hardware.
pub fn check_folder(request: &Request, setup: &Setup) -> Result<()> {
    state_to_resume(request, &Folder::open(&request.folder)?, setup).map(drop)
}

/// The folder's state if this run goes on from it. Fails if the folder is not this run's to use.
fn state_to_resume(request: &Request, folder: &Folder, setup: &Setup) -> Result<Option<Manifest>> {
    let name = folder.path.display();
    let Some(state) = folder.state()? else {
        folder.check_unused()?;
        if request.resume {
            return Err(
                input_error!("{name} holds no sweep to resume").because(Cause::NoSweepToResume)
            );
        }
        return Ok(None);
    };
    if state.restored && !folder.path.join(folder::TABLE).exists() {
        return Err(
            input_error!("{name} holds a sweep whose {} is gone", folder::TABLE)
                .because(Cause::SweepIncomplete),
        );
    }
    let problem = match state.difference(&request.identity(setup)) {
        None if request.resume => return Ok(Some(state)),
        // A sweep that failed at its first step left nothing to lose.
        _ if !request.resume
            && state.restored
            && !table::has_rows(&folder.path.join(folder::TABLE)) =>
        {
            return Ok(None);
        }
        None => "already holds this sweep, and results are never overwritten".to_owned(),
        Some(difference) => format!("already holds a different sweep ({difference})"),
    };
    let is_restored = state.restored;
    Err(input_error!("{name} {problem}").because(Cause::SweepExists { is_restored }))
}

fn saved_originals(
    state: Option<&Manifest>,
    request: &Request,
    setup: &Setup,
) -> Result<Vec<Original>> {
    let resolve = |saved| {
        let old = Original::from_saved(saved, setup)?;
        let register = (old.target, old.operand.location());
        // The file must not be a way round the guard on hazards, such as DMA.
        if old.operand.register.is_hazardous() && !request.swept().any(|p| p.register() == register)
        {
            let name = old.operand.name;
            refuse!("this sweep does not change {name}");
        }
        Ok(old)
    };
    let saved = state.into_iter().flat_map(|state| &state.old_values);
    saved.map(resolve).collect()
}

/// Undoes a killed run, so that the rest can begin as a first run does.
fn recover(
    originals: &[Original],
    mode: Option<&VideoMode>,
    request: &Request,
    board: &mut Board,
) -> Result<()> {
    stop::catch_signals()?;
    let stream = request
        .capture
        .as_ref()
        .map(|s| Camera::take_over(board, s, Mode::Snapshot));
    let mut stream = stream.transpose();
    if let (Ok(Some(camera)), true) = (&mut stream, request.needs_stream(board.setup())) {
        camera.source.start()?;
    }
    let stop = || match &mut stream {
        Ok(Some(camera)) if camera.is_video() => camera.source.stop(),
        taken => taken.as_ref().map(drop).map_err(Error::clone),
    };
    let [_, restored] = originals::restore(originals, mode, request, board, stop);
    restored?;
    tracing::info!("restored the old values that the last run had left changed");
    Ok(())
}
