//! `mobridge::intake` as released.

use std::fmt::Debug;
use std::sync::Arc;

use mobridge::health::Part;
use mobridge::intake::{self, Heard, Input, Intake};
use mobridge::radios::tape::Tapes;
use mobridge_protocols::nmea::OwnShip;
use mobridge_protocols::{Message, Reception};
use serde::Serialize;
use tokio::sync::mpsc;

fn items() {
    let _: fn(&Message) -> bool = intake::may_be_alert;
}

fn heard() {
    fields! { Heard: reception: Reception, receiver: Arc<str>, rssi_dbm: Option<f32> }
    implements!(Heard: Clone, Debug, PartialEq, Serialize, Send, Sync);
}

fn input() {
    variants! { Input: Heard(Heard), Own(OwnShip) }
    implements!(Input: Clone, Debug, PartialEq, Send, Sync);
    let _: fn(Reception, &Arc<str>) -> Input = Input::heard;
}

fn intake() {
    some_fields! { Intake: tapes: Tapes }
    implements!(Intake: Clone, Debug, Send, Sync);
    let _: fn(Part) -> (Intake, mpsc::Receiver<Input>) = Intake::new;
    fn send(it: &Intake, input: Input) -> impl Future<Output = ()> + Send {
        Intake::send(it, input)
    }
    fn offer(it: &Intake, input: Input) -> impl Future<Output = ()> + Send {
        Intake::offer(it, input)
    }
    let _: fn(&Intake, Input) = Intake::offer_blocking;
    let _: fn(&Intake) -> bool = Intake::is_closed;
}
