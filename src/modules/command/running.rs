//! Starting a pipeline, carrying its output, and waiting for it.

use std::io::{self, PipeWriter, Write};
use std::path::PathBuf;
use std::process::{self, Child, ExitStatus, Stdio};

use std::time::{Duration, Instant};

use crate::budget::{self, Charge, Refusal};
use crate::eval::waiting;
use crate::eval::{Machine, Outcome, failure};
use crate::modules::streams::{Collected, Sink, Source};
use crate::modules::support::locks::Lender;
use crate::modules::support::paths::{cannot, own_working_folder};
use crate::modules::support::platform;
use crate::value::Text;

/// Each stage is a process, and no script needs more.
const MOST_STAGES: usize = 256;
/// The time in which a program can clean up after Ctrl-C.
const GRACE: Duration = Duration::from_secs(2);

#[derive(Clone)]
pub struct Stage {
    arguments: Vec<Text>,
    pub folder: Option<PathBuf>,
    _charge: Charge,
}

#[derive(Clone)]
pub struct Pipeline {
    pub stages: Vec<Stage>,
    /// With none, the input is empty.
    pub input: Option<Source>,
    pub output: Sink,
    pub errors: Sink,
}

/// Which output of the last stage is kept for the script, and not sent on.
#[derive(Clone, Copy, PartialEq)]
pub enum Keep {
    Nothing,
    Output,
    Merged,
    Both,
}

#[derive(Default)]
pub struct Finished {
    pub statuses: Vec<ExitStatus>,
    pub output: Collected,
    pub errors: Collected,
}

/// What becomes of the bytes that arrive through a pipe.
#[derive(Clone, Copy)]
enum Purpose {
    Print,
    PrintError,
    KeepOutput,
    KeepErrors,
    /// For a file that cannot be lent to the program.
    WriteOutput,
    WriteErrors,
}

type Chunks = waiting::Sender<(Purpose, Vec<u8>)>;

/// Ends the processes that are still running, when a limit has ended the script.
#[derive(Default)]
struct Children(Vec<Child>);

impl Drop for Children {
    fn drop(&mut self) {
        if budget::poll() == Err(Refusal::Interrupted) {
            let is_running = |child: &mut Child| matches!(child.try_wait(), Ok(None));
            self.0.retain_mut(is_running);
            self.0.iter().for_each(platform::interrupt);
            let start = Instant::now();
            while !self.0.is_empty() && start.elapsed() < GRACE {
                std::thread::sleep(waiting::NAP);
                self.0.retain_mut(is_running);
            }
        }
        for child in &mut self.0 {
            let _ = child.kill().and_then(|()| child.wait());
        }
    }
}

impl Stage {
    pub fn program(&self) -> &str {
        self.arguments.first().map_or("", Text::as_str)
    }

    fn command(&self, m: &mut Machine) -> Outcome<process::Command> {
        budget::reserve_text(
            self.arguments.iter().map(|argument| argument.len() + size_of::<String>()).sum(),
        )?;
        let mut command = process::Command::new(self.program());
        command.args(self.arguments.iter().skip(1).map(Text::as_str));
        if let Some(folder) = self.folder.clone().or_else(|| own_working_folder(m)) {
            // The system would report it as it does a missing program.
            if !folder.is_dir() {
                return Err(failure!(
                    "cannot run `{:.300}`: there is no folder `{}`",
                    self.program(),
                    folder.display()
                ));
            }
            command.current_dir(folder);
        }
        Ok(command)
    }
}

impl Pipeline {
    /// One that inherits the three standard streams.
    pub fn of(stages: Vec<Vec<Text>>) -> Outcome<Self> {
        let stage = |arguments: Vec<Text>| {
            if arguments.is_empty() {
                return Err(failure!("a command must start with a program"));
            }
            Ok(Stage { _charge: Charge::new(size_of_val(&*arguments)), arguments, folder: None })
        };
        let stages = stages.into_iter().map(stage).collect::<Outcome<_>>()?;
        Self { stages, input: Some(Source::Input), output: Sink::Output, errors: Sink::ErrorOutput }.checked()
    }

    pub fn checked(self) -> Outcome<Self> {
        if self.stages.len() > MOST_STAGES {
            return Err(failure!("a pipeline cannot have more than {MOST_STAGES} stages"));
        }
        Ok(self)
    }

    pub fn run(&self, m: &mut Machine, keep: Keep) -> Outcome<Finished> {
        m.flush()?;
        let (sender, chunks) = waiting::channel(waiting::CHUNKS_AHEAD);
        let mut children = self.start(m, keep, sender)?;
        let (mut finished, mut captured) = (Finished::default(), Collected::default());
        while let Some((purpose, chunk)) = m.receive(&chunks)? {
            match purpose {
                // Captured output is text, so a character must not be cut between two chunks.
                Purpose::Print if m.is_capturing() => captured.push(&chunk)?,
                Purpose::Print => m.print_bytes(&chunk).and_then(|()| m.flush())?,
                Purpose::PrintError => m.print_error(&chunk)?,
                Purpose::KeepOutput => finished.output.push(&chunk)?,
                Purpose::KeepErrors => finished.errors.push(&chunk)?,
                Purpose::WriteOutput => self.output.write(m, &chunk)?,
                Purpose::WriteErrors => self.errors.write(m, &chunk)?,
            }
        }
        m.print_bytes(&captured)?;
        finished.statuses = children.0.iter_mut().map(|child| wait_for(m, child)).collect::<Outcome<_>>()?;
        self.close_files();
        Ok(finished)
    }

    fn start(&self, m: &mut Machine, keep: Keep, chunks: Chunks) -> Outcome<Children> {
        let mut children = Children::default();
        // Other tasks may run while a reader is read, so that is done before there is a lender.
        let text = match &self.input {
            Some(source @ Source::Chunks(..)) => source.read_all(m)?.into_bytes(),
            _ => Vec::new(),
        };
        let routes = Routes { chunks, lender: Lender::new() };
        let mut input = self.first_input(text, &routes.lender)?;
        for (index, stage) in self.stages.iter().enumerate() {
            let (output, errors) = if index + 1 < self.stages.len() {
                (Stdio::piped(), routes.to(m, &Sink::ErrorOutput, Purpose::WriteErrors)?)
            } else {
                self.last_outputs(m, keep, &routes)?
            };
            let child = stage.command(m)?.stdin(input).stdout(output).stderr(errors).spawn();
            let mut child = child.map_err(cannot("run", stage.program()))?;
            input = child.stdout.take().map_or_else(Stdio::null, Stdio::from);
            children.0.push(child);
        }
        Ok(children)
    }

    /// `text` is all that the input has given, if it is a string or the body of a response.
    fn first_input(&self, text: Vec<u8>, lender: &Lender) -> Outcome<Stdio> {
        match &self.input {
            None => Ok(Stdio::null()),
            Some(Source::File(file)) => match file.attempt("read", |file| lender.lend(file))? {
                Some(lent) => Ok(lent),
                None => {
                    let file = file.share("read")?;
                    pipe_from(move |pipe| io::copy(&mut file.descriptor()?, pipe).map(drop))
                }
            },
            Some(Source::Input) => Ok(Stdio::inherit()),
            Some(Source::Chunks(..)) => pipe_from(move |pipe| pipe.write_all(&text)),
        }
    }

    fn last_outputs(&self, m: &Machine, keep: Keep, routes: &Routes) -> Outcome<(Stdio, Stdio)> {
        if keep == Keep::Nothing {
            let output = routes.to(m, &self.output, Purpose::WriteOutput)?;
            return Ok((output, routes.to(m, &self.errors, Purpose::WriteErrors)?));
        } else if !matches!(self.output, Sink::Output) {
            return Err(failure!("the command's output already goes elsewhere"));
        }
        let output = pipe_for(Purpose::KeepOutput, &routes.chunks)?;
        let errors = match keep {
            Keep::Merged => output.try_clone().map_err(cannot("make", "a pipe"))?.into(),
            Keep::Both => pipe_for(Purpose::KeepErrors, &routes.chunks)?.into(),
            _ => routes.to(m, &self.errors, Purpose::WriteErrors)?,
        };
        Ok((output.into(), errors))
    }

    /// One file may serve for two streams, so it may be closed already.
    fn close_files(&self) {
        if let Some(Source::File(file)) = &self.input {
            let _ = file.close();
        }
        for sink in [&self.output, &self.errors] {
            if let Sink::File(file) = sink {
                let _ = file.close();
            }
        }
    }
}

/// The ways in which the output of a program can reach its sink.
struct Routes {
    chunks: Chunks,
    lender: Lender,
}

impl Routes {
    /// A program writes to files and to the process's own streams itself. What is meant for a host's writers, or is
    /// being captured, passes through the engine. So does what goes to a file that cannot be lent, as `if_not_lent`.
    fn to(&self, m: &Machine, sink: &Sink, if_not_lent: Purpose) -> Outcome<Stdio> {
        let is_standard = m.output.is_standard;
        let purpose = match sink {
            Sink::File(file) => match file.attempt("write", |file| self.lender.lend(file))? {
                Some(lent) => return Ok(lent),
                None => if_not_lent,
            },
            Sink::Output if is_standard && !m.is_capturing() => return Ok(io::stdout().into()),
            Sink::ErrorOutput if is_standard => return Ok(io::stderr().into()),
            Sink::Output => Purpose::Print,
            Sink::ErrorOutput => Purpose::PrintError,
        };
        Ok(pipe_for(purpose, &self.chunks)?.into())
    }
}

/// A pipe that a thread fills.
fn pipe_from(fill: impl FnOnce(&mut PipeWriter) -> io::Result<()> + Send + 'static) -> Outcome<Stdio> {
    let (reader, mut writer) = io::pipe().map_err(cannot("make", "a pipe"))?;
    // A program may end without reading all its input.
    waiting::in_background(move || drop(fill(&mut writer)))?;
    Ok(reader.into())
}

fn pipe_for(purpose: Purpose, chunks: &Chunks) -> Outcome<PipeWriter> {
    let (mut reader, writer) = io::pipe().map_err(cannot("make", "a pipe"))?;
    let chunks = chunks.clone();
    waiting::in_background(move || {
        while let Ok(chunk) = waiting::read_chunk(&mut reader)
            && !chunk.is_empty()
            && chunks.send((purpose, chunk)).is_ok()
        {}
    })?;
    Ok(writer)
}

fn wait_for(m: &mut Machine, child: &mut Child) -> Outcome<ExitStatus> {
    let mut pause = Duration::from_micros(50);
    m.wait_until(|patience| {
        let has_ended = !matches!(child.try_wait(), Ok(None));
        if !has_ended {
            pause = (pause + pause / 4).min(waiting::NAP);
            std::thread::sleep(pause.min(patience));
        }
        has_ended
    })?;
    child.wait().map_err(cannot("wait for", "the command"))
}
