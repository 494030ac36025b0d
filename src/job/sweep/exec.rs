//! Running the user's command at a step.

use std::ffi::OsString;
use std::io::{self, Read};
use std::os::unix::process::CommandExt;
use std::process::{Child, ChildStdout, Command, ExitStatus, Stdio};
use std::time::Duration;

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::process::{Pid, Signal, WaitId, WaitIdOptions, kill_process_group, waitid};

use crate::base::error::{Cause, Error, Result};
use crate::base::stop::{self, Timeout};

const LONGEST_OUTPUT: usize = 4096;
/// The time that a command gets to tidy up before it is killed.
const GRACE: Duration = Duration::from_secs(1);
/// A command that is paused along with this process may be continued a little after it.
const LONGEST_STOP: Duration = Duration::from_secs(1);
const NAP: Duration = Duration::from_millis(20);
const SHORT_NAP: Duration = Duration::from_micros(200);

/// `cmos.CMOS0[4:2]` becomes `CMOS_CMOS0_4_2`.
pub fn variable(name: &str) -> String {
    let words = name.split(|letter: char| !letter.is_ascii_alphanumeric());
    let words: Vec<_> = words.filter(|word| !word.is_empty()).collect();
    words.join("_").to_ascii_uppercase()
}

/// Runs `command` in a shell, and gives its standard output as one line of text.
pub fn run(command: &str, variables: Vec<(String, OsString)>) -> Result<String> {
    let mut child = Command::new("/bin/sh")
        .args(["-c", "--", command])
        .envs(variables)
        .stdin(Stdio::null())
        .stdout(Stdio::piped())
        // So that all it started can be ended before the old values go back.
        .process_group(0)
        .spawn()
        .map_err(|cause| Error::io("cannot run /bin/sh for --exec", cause))?;
    let outcome = collect(&mut child);
    if outcome.is_err() {
        end(&mut child);
    }
    let (status, output) = outcome?;
    if status.success() {
        return Ok(as_line(&output));
    }
    // The command may have died of a signal that was meant for all of us.
    stop::check()?;
    Err(device_error!("the --exec command failed ({status})").because(Cause::CommandFailed))
}

/// Ends with the shell, not with the pipe, which a background job may keep open.
fn collect(child: &mut Child) -> Result<(ExitStatus, Vec<u8>)> {
    let fault = |cause| Error::io("cannot follow the --exec command", cause);
    let (mut pipe, mut output) = (child.stdout.take(), Vec::new());
    let mut stop_limit = Timeout::start(LONGEST_STOP);
    loop {
        stop::check()?;
        let is_last_look = stop_limit.is_up();
        if let Some(status) = child.try_wait().map_err(fault)? {
            while output.len() <= LONGEST_OUTPUT
                && drain(&mut pipe, &mut output, Duration::ZERO).map_err(fault)?
            {}
            return Ok((status, output));
        }
        if peek(child, WaitIdOptions::STOPPED) != Ok(true) {
            stop_limit = Timeout::start(LONGEST_STOP);
        } else if is_last_look {
            return Err(Error::device(
                "the --exec command was stopped, as one is that reads the terminal",
            )
            .with_hint(
                "it cannot ask for a password or a reading: have it read a file or a FIFO",
            ));
        }
        if pipe.is_none() {
            std::thread::sleep(SHORT_NAP);
        }
        drain(&mut pipe, &mut output, NAP).map_err(fault)?;
    }
}

/// Reads once, keeping a byte more than fits. False if there is nothing to read for now.
fn drain(pipe: &mut Option<ChildStdout>, output: &mut Vec<u8>, wait: Duration) -> io::Result<bool> {
    let Some(open) = pipe else {
        return Ok(false);
    };
    let wait = Timespec::try_from(wait).map_err(io::Error::other)?;
    match poll(&mut [PollFd::new(&*open, PollFlags::IN)], Some(&wait)) {
        Ok(0) => return Ok(false),
        Err(rustix::io::Errno::INTR) => return Ok(true),
        ready => ready?,
    };
    let mut block = [0; 1 << 14];
    match open.read(&mut block)? {
        0 => *pipe = None,
        length => output.extend(&block[..length.min(LONGEST_OUTPUT + 1 - output.len())]),
    }
    Ok(true)
}

fn end(child: &mut Child) {
    let (group, mut grace) = (Pid::from_child(child), Timeout::start(GRACE));
    kill_process_group(group, Signal::TERM).ok();
    // A stopped command cannot take the signal.
    kill_process_group(group, Signal::CONT).ok();
    // While the shell is not reaped, no other group can get its number.
    while !grace.is_up() && peek(child, WaitIdOptions::EXITED) == Ok(false) {
        std::thread::sleep(NAP);
    }
    kill_process_group(group, Signal::KILL).ok();
    child.wait().ok();
}

/// Whether the shell is in this state. It is not reaped.
fn peek(child: &Child, state: WaitIdOptions) -> rustix::io::Result<bool> {
    let options = state | WaitIdOptions::NOHANG | WaitIdOptions::NOWAIT;
    Ok(waitid(WaitId::Pid(Pid::from_child(child)), options)?.is_some())
}

fn as_line(output: &[u8]) -> String {
    let text = String::from_utf8_lossy(&output[..output.len().min(LONGEST_OUTPUT)]);
    let printable = |letter: char| match letter {
        '\t' | '\n' | '\r' => ' ',
        _ if letter.is_control() => char::REPLACEMENT_CHARACTER,
        _ => letter,
    };
    let line: String = text.replace("\r\n", "\n").chars().map(printable).collect();
    let cut = if output.len() > LONGEST_OUTPUT {
        "..."
    } else {
        ""
    };
    format!("{}{cut}", line.trim())
}
