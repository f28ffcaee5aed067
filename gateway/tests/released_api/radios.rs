//! `mobridge::radios` as released.

use std::fmt::Debug;

use embedded_hal::delay::DelayNs;
use embedded_hal::digital::OutputPin;
use embedded_hal::spi::SpiDevice;
use mobridge::config::radio::RadioConfig;
use mobridge::health::Health;
use mobridge::intake::Intake;
use mobridge::radios::tape::{self, Excerpt, Tapes};
use mobridge::radios::{self, Chips};
use mobridge_drivers::si446x::{self, Board};
use mobridge_protocols::Channel;
use serde::Serialize;
use serde::de::DeserializeOwned;

fn items() {
    fn run(
        radios: Vec<RadioConfig>,
        intake: Intake,
        health: &Health,
    ) -> impl Future<Output = ()> + Send + use<> {
        radios::run(radios, intake, health)
    }
}

fn chips() {
    implements!(Chips: Send, Sync);
    let _: fn(&Intake, &Health) -> Chips = Chips::new;
    fn start<Spi: SpiDevice, Sdn: OutputPin, Delay: DelayNs>(
        it: &Chips,
        radio: &RadioConfig,
        open: impl FnMut() -> Result<Board<Spi, Sdn, Delay>, si446x::Error> + Send + 'static,
    ) {
        Chips::start(it, radio, open)
    }
}

fn tape_items() {
    const _: u32 = tape::KEPT_SECONDS;
}

fn tape_excerpt() {
    fields! { Excerpt: from: u64, bytes: Vec<u8> }
    implements!(Excerpt: Clone, Debug, PartialEq, Serialize, DeserializeOwned, Send, Sync);
}

fn tape_tapes() {
    implements!(Tapes: Clone, Debug, Default, Send, Sync);
    let _: fn(&Tapes, Channel, &[u8]) = Tapes::add;
    let _: fn(&Tapes, Channel, u64) -> Excerpt = Tapes::read;
}
