//! The one error type, and the exit code that each kind stands for.

use std::any::Any;
use std::panic::{AssertUnwindSafe, Location};
use std::sync::Arc;
use std::{fmt, io};

/// [`Error::input`], with the arguments of `format!`.
macro_rules! input_error {
    ($($message:tt)+) => { $crate::Error::input(format!($($message)+)) };
}

/// [`Error::device`], with the arguments of `format!`.
macro_rules! device_error {
    ($($message:tt)+) => { $crate::Error::device(format!($($message)+)) };
}

/// Returns an input error.
macro_rules! refuse {
    ($($message:tt)+) => { return Err(input_error!($($message)+)) };
}

/// A result whose error is [`Error`].
pub type Result<T> = std::result::Result<T, Error>;

/// What sort of thing went wrong.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A device or I/O fault.
    Device,
    /// Wrong usage or input. Nothing was written.
    Input,
    /// A value was not what it had to be.
    Check,
    /// A signal asked the process to stop.
    Interrupted,
    /// The reader of the output went away.
    ClosedPipe,
}

/// A failure, with its cause and, where one is known, what to try.
#[derive(Clone, Debug)]
pub struct Error {
    kind: ErrorKind,
    message: String,
    hint: Option<String>,
    cause: Cause,
    /// An `io::Error` alone would take `UnwindSafe` from this type.
    source: Option<Arc<AssertUnwindSafe<io::Error>>>,
}

/// Why it went wrong, for code that acts on it: to try again, or to advise a flag.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Cause {
    /// Another process holds what is needed.
    Busy,
    /// No frame came in time.
    Stalled,
    /// Stalled, by a sensor that is in this mode, or whose output is off.
    NotSending(&'static str, bool),
    /// Stalled: a V4L2 node streams, and gives nothing.
    SilentNode,
    Unplugged,
    /// A media pipeline cannot stream. With the size and the layout that suit the node's pad, if
    /// its own do not.
    BrokenPipeline(Option<(String, Option<String>)>),
    /// A V4L2 node gives another format than the one that was asked for.
    NotGranted,
    UnreadableFormat,
    /// V4L2 has no code for the layout that was asked for.
    NoFourcc,
    /// A V4L2 node's rows or buffers are too small for its format.
    DriverStride,
    /// The stride or the offset that was given takes a frame beyond its buffer.
    BeyondBuffer,
    AlwaysFlagged,
    AlwaysShort,
    DiskFull,
    NoAcknowledge,
    KernelDriver,
    WrongChip,
    Undescribed,
    UnknownModel,
    /// `detect` found none.
    NoSensor,
    NoPixelRate,
    /// An exposure needs a longer frame. With the highest rate that gives one, if that is known.
    FrameTooShort(Option<String>),
    /// Nothing tells how large a described sensor's frames are.
    UnknownSize,
    /// Nothing says where the target is on this bus.
    Unplaced,
    NoAddress,
    /// The key of this config table, or the flag of its name, is missing.
    Unconfigured {
        key: &'static str,
        table: String,
    },
    /// A write to the register at this address wakes the chip.
    Asleep(u32),
    NoShadow,
    OutOfRange,
    Hazard,
    ReadBack,
    FixedSize,
    SweptReadOnly,
    SweptCommand,
    NoSweepToResume,
    SweepIncomplete,
    SweepExists {
        is_restored: bool,
    },
    /// With the commands that put the old values back.
    Unrestored(String),
    RateOutOfReach,
    ExposureTooLong {
        longest: u16,
    },
    /// Two of a bus's lines are one channel. With the flags that name them.
    SameChannel(&'static str),
    /// Several channels could have this role, such as `clk` or `scl`.
    AmbiguousChannel(&'static str),
    /// No channel has this role. These are the capture's.
    NoSuchChannel(&'static str, String),
    /// More than one chip select in a capture could be the sensor's.
    SeveralSelects,
    /// A preset has a command above its only heading.
    OutsideSection,
    SeveralSections,
    /// A file has writes to several chips, or none to the one that is meant.
    WhichChip,
    UnknownAddressBits,
    /// A file's widths are not the chip's.
    OtherWidths,
    WaitInDump,
    /// Nothing in a file defines this macro, shell variable or function.
    UnknownName(String),
    UnknownVariable(String),
    UnknownCall(String),
    /// A condition on this name could go either way.
    OpenCondition(String),
    MissingHeader,
    /// A table's writes are worked out at run time.
    NotConstant,
    UnknownColumns,
    UnknownByteOrder,
    /// The rows with this name, or these numbers, may be no writes.
    MaybeMarker(String),
    OutputExists,
    /// Several frames are to go into one file of a format that holds one.
    OneFrameOnly,
    /// The kernel cannot make the SPI node's own chip select active high.
    SelectActiveLow,
    SelectFixedLow,
    /// The UIO device lacks a map that was asked for.
    NoUioMap,
    /// These UIO devices could be meant. With the remedy, if the block may be none of them.
    OtherUio(String, Option<String>),
    /// The UIO device cannot be the capture block.
    NotTheBlock,
    /// A sweep's folder has files that it would overwrite.
    FolderUsed,
    FolderMoved,
    /// Another sweep has the folder.
    FolderLocked,
    /// A sweep's table is not as it was written.
    UnusableTable,
    /// A sweep's table lost rows while it ran.
    RowsLost,
    /// The user's command failed at a sweep's step.
    CommandFailed,
    LinkDown,
    SilentInput,
    AlwaysTorn,
    WrongSize,
    WrongPixelCount,
    PixelCountBeyondWindow,
    SizeBeyondWindow,
    FrameMemoryTooSmall,
    Reshaped,
    PartialFrame,
    ShortStride,
    /// Neither the user nor a log gives a raw file's layout and size.
    UnknownLayout,
    NoRawFrames,
    /// The block cannot give such frames.
    NeedsVideo,
    TooLargeForJpeg,
    /// Any other. The line that raised it and its errno tell one from another.
    Other(&'static Location<'static>, Option<i32>),
}

impl Error {
    /// An error of the given kind.
    #[track_caller]
    pub fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self {
            kind,
            message: message.into(),
            hint: None,
            cause: Cause::Other(Location::caller(), None),
            source: None,
        }
    }

    /// What sort of thing went wrong.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// What to try next.
    pub fn hint(&self) -> Option<&str> {
        self.hint.as_deref()
    }

    #[track_caller]
    pub(crate) fn device(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Device, message)
    }

    pub(crate) fn because(self, cause: Cause) -> Self {
        Self { cause, ..self }
    }

    pub(crate) fn cause(&self) -> &Cause {
        &self.cause
    }

    pub(crate) fn is(&self, cause: Cause) -> bool {
        use Cause::{LinkDown, NotSending, SilentInput, SilentNode, Stalled};
        let is_stall = matches!(
            self.cause,
            LinkDown | SilentInput | SilentNode | NotSending(..)
        );
        self.cause == cause || cause == Stalled && is_stall
    }

    #[track_caller]
    pub(crate) fn input(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Input, message)
    }

    #[track_caller]
    pub(crate) fn check(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Check, message)
    }

    /// A failed system call. `action` reads like "cannot write frames/a.png".
    #[track_caller]
    pub(crate) fn io(action: impl fmt::Display, cause: impl Into<io::Error>) -> Self {
        let cause = match cause.into().downcast::<Self>() {
            // A read or a write that was told to stop.
            Ok(own) => return own,
            Err(cause) => cause,
        };
        let (mut error, kind) = (Self::device(format!("{action}: {cause}")), cause.kind());
        error.cause = Cause::Other(Location::caller(), cause.raw_os_error());
        error.source = Some(Arc::new(AssertUnwindSafe(cause)));
        match kind {
            io::ErrorKind::BrokenPipe => error.with_kind(ErrorKind::ClosedPipe),
            io::ErrorKind::StorageFull | io::ErrorKind::QuotaExceeded => error
                .because(Cause::DiskFull)
                .with_hint("the disk is full: free some space, or write to another disk"),
            _ => error,
        }
    }

    /// Keeps the detail of this crate's own buses; another HAL's error offers only `Debug`.
    #[track_caller]
    pub(crate) fn bus<E: fmt::Debug + 'static>(cause: E) -> Self {
        match (&cause as &dyn Any).downcast_ref::<Self>() {
            Some(own) => own.clone(),
            None => Self::device(format!("bus fault: {cause:?}")),
        }
    }

    pub(crate) fn with_kind(self, kind: ErrorKind) -> Self {
        Self { kind, ..self }
    }

    /// Wrong input is exit 2, which would promise that nothing was written.
    pub(crate) fn after_writes(self) -> Self {
        match self.kind {
            ErrorKind::Input => self.with_kind(ErrorKind::Device),
            _ => self,
        }
    }

    pub(crate) fn with_hint(self, hint: impl Into<String>) -> Self {
        Self {
            hint: Some(hint.into()).filter(|hint: &String| !hint.is_empty()),
            ..self
        }
    }

    /// The message and the hint on one line.
    pub(crate) fn in_full(&self) -> String {
        match &self.hint {
            Some(hint) => format!("{self}; {hint}"),
            None => self.to_string(),
        }
    }

    /// False for a signal or a closed pipe, which end the work without anything being wrong.
    pub(crate) fn is_fault(&self) -> bool {
        !matches!(self.kind, ErrorKind::Interrupted | ErrorKind::ClosedPipe)
    }

    /// Says where it happened: a device, an operand, or a file and line.
    pub(crate) fn at(self, place: impl fmt::Display) -> Self {
        Self {
            message: format!("{place}: {}", self.message),
            ..self
        }
    }
}

/// The first real fault, else the first error. A signal must not hide a fault that came after it.
pub(crate) fn most_serious(outcomes: impl IntoIterator<Item = Result<()>>) -> Result<()> {
    let errors = outcomes.into_iter().filter_map(Result::err);
    errors
        .min_by_key(|error| !error.is_fault())
        .map_or(Ok(()), Err)
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        Some(&self.source.as_ref()?.0)
    }
}
