//! The siren, the lamp and the acknowledge button: any embedded-hal pins, or GPIO lines.

use std::fmt::Display;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use embedded_hal::digital::{self, ErrorKind, ErrorType, InputPin, OutputPin};
use gpiocdev::Request;
use gpiocdev::line::{Bias, Value};

const RETAKE: Duration = Duration::from_secs(1);

/// The panel's outputs and button. Each works, and fails, by itself. One that is not fitted is
/// `None`.
#[derive(Default)]
pub struct Panel {
    pub siren: Option<Box<dyn Switch>>,
    pub lamp: Option<Box<dyn Switch>>,
    pub button: Option<Box<dyn Button>>,
}

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct Error(String);

pub trait Switch: Send {
    fn set(&mut self, on: bool) -> Result<(), Error>;
}

pub trait Button: Send {
    fn is_pressed(&mut self) -> Result<bool, Error>;
}

/// An output pin is a switch that is on when high.
impl<Pin: OutputPin<Error: Display> + Send> Switch for Pin {
    fn set(&mut self, on: bool) -> Result<(), Error> {
        self.set_state(on.into()).map_err(|error| Error(error.to_string()))
    }
}

/// An input pin is a button that closes to ground.
impl<Pin: InputPin<Error: Display> + Send> Button for Pin {
    fn is_pressed(&mut self) -> Result<bool, Error> {
        self.is_low().map_err(|error| Error(error.to_string()))
    }
}

/// A line of a GPIO character device. It is taken on first use, and again after a failure.
#[derive(Debug)]
pub struct GpioLine {
    chip: PathBuf,
    line: u32,
    role: Role,
    held: Option<Request>,
    failed: Option<(Instant, Error)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Output,
    /// For a relay board that switches on a low level.
    InvertedOutput,
    PulledUpInput,
}

impl GpioLine {
    pub fn new(chip: &Path, line: u32, role: Role) -> Self {
        Self { chip: chip.into(), line, role, held: None, failed: None }
    }

    fn take(&self) -> gpiocdev::Result<Request> {
        let mut builder = Request::builder();
        builder.on_chip(&self.chip).with_consumer("mobridge").with_line(self.line);
        match self.role {
            Role::Output => builder.as_output(Value::Inactive),
            Role::InvertedOutput => builder.as_active_low().as_output(Value::Inactive),
            Role::PulledUpInput => builder.as_input().with_bias(Bias::PullUp),
        };
        builder.request()
    }

    fn with<T>(&mut self, act: impl FnOnce(&Request) -> gpiocdev::Result<T>) -> Result<T, Error> {
        if let Some((_, error)) = self.failed.as_ref().filter(|(at, _)| at.elapsed() < RETAKE) {
            return Err(error.clone());
        }
        let request = self.held.take().map_or_else(|| self.take(), Ok);
        request.and_then(|request| act(&request).inspect(|_| self.held = Some(request))).map_err(
            |error| {
                let (line, chip) = (self.line, self.chip.display());
                let error = Error(format!("cannot use line {line} of {chip}: {error}"));
                self.failed = Some((Instant::now(), error.clone()));
                error
            },
        )
    }
}

impl digital::Error for Error {
    fn kind(&self) -> ErrorKind {
        ErrorKind::Other
    }
}

impl ErrorType for GpioLine {
    type Error = Error;
}

impl OutputPin for GpioLine {
    fn set_low(&mut self) -> Result<(), Error> {
        self.with(|request| request.set_lone_value(Value::Inactive))
    }

    fn set_high(&mut self) -> Result<(), Error> {
        self.with(|request| request.set_lone_value(Value::Active))
    }
}

impl InputPin for GpioLine {
    fn is_high(&mut self) -> Result<bool, Error> {
        self.with(Request::lone_value).map(|value| value == Value::Active)
    }

    fn is_low(&mut self) -> Result<bool, Error> {
        self.is_high().map(|high| !high)
    }
}
