//! The hub with a real store, the picture and a simulated module, on virtual time.

use std::sync::Arc;
use std::time::Duration;

use jiff::Timestamp;
use mobridge_model::clock::{Clock, earliest_plausible};
use mobridge_model::health::{Health, details};
use mobridge_model::input::{Input, Sourced};
use mobridge_protocols::beidou::{self, CardId, Content, Dialect, Frame, Reply, Subtype};
use mobridge_protocols::nmea::{Decoder, VdmEncoder, sentence};
use mobridge_protocols::{Message, Mmsi, Position, Reception, ais};
use mobridge_rules::relay;
use mobridge_rules::time::Now;
use mobridge_rules::watch::Event;
use mobridge_sim::module::{Card, Downlink, Module};
use mobridge_uplink::outbox::Outbox;
use tempfile::TempDir;
use tokio::sync::{mpsc, watch};

use crate::config::Config;
use crate::daemon::hub::{BeidouOutput, Hub, Outputs};
use crate::daemon::restore;
use crate::daemon::services::Services;
use crate::daemon::update::monitor::UpdateInbox;
use crate::sinks::picture::{Feed, Picture, SharedPicture};

pub(super) const VESSEL: Mmsi = Mmsi(412_345_678);
pub(super) const MATE: Mmsi = Mmsi(972_000_001);
pub(super) const COOKS_CARD: u32 = 7_654_321;
pub(super) const BUOY: Mmsi = Mmsi(640_570_002);
pub(super) const HERE: Position = Position { lat: 29.9, lon: 122.9 };
pub(super) const SECOND: Duration = Duration::from_secs(1);
pub(super) const HOUR: Duration = Duration::from_secs(3600);

/// The true date at the start of each test.
pub(super) fn start_date() -> Timestamp {
    earliest_plausible() + HOUR * 24 * 30
}

pub(super) struct Boat {
    pub hub: Hub,
    pub picture: SharedPicture,
    /// The true date.
    pub utc: Timestamp,
    /// Every frame that the module has transmitted, through restarts too.
    pub sent: Vec<Frame>,
    requests: mpsc::Receiver<relay::Request>,
    decoder: Decoder,
    picture_task: tokio::task::JoinHandle<()>,
    config: Config,
    folder: TempDir,
}

impl Boat {
    /// With a right system clock.
    pub(super) async fn start() -> Self {
        Self::start_with(start_date(), "").await
    }

    pub(super) async fn start_with(system: Timestamp, sections: &str) -> Self {
        let folder = TempDir::new().unwrap();
        let text = format!(
            "[vessel]\nmmsi = {VESSEL}\n[store]\npath = {:?}\n\
             [[crew]]\nname = 'Mate'\nmmsi = {MATE}\n[[crew]]\nname = 'Cook'\ncard = {COOKS_CARD}\n\
             [[gear.buoy]]\nmmsi = {BUOY}\n\
             [beidou]\nport = 'simulated'\nrecipient = 15005518\n{sections}",
            folder.path()
        );
        Self::boot(Config::parse(&text).unwrap(), folder, start_date(), system).await
    }

    /// Switches off for `downtime`, after which the system clock reads what `system` makes of the
    /// true date.
    pub(super) async fn restart(
        self,
        downtime: Duration,
        system: impl Fn(Timestamp) -> Timestamp,
    ) -> Self {
        let Self { mut hub, picture, picture_task, config, folder, sent, utc, .. } = self;
        let now = hub.clock.now();
        let turn = hub.engine.finish(now);
        hub.carry_out(turn, now);
        let outbox = hub.outputs.outbox.clone();
        drop(hub);
        picture_task.await.unwrap();
        picture.save(true);
        // The store's threads run on real time.
        tokio::time::resume();
        outbox.close().await;
        drop((outbox, picture));
        tokio::time::pause();
        let utc = utc + downtime;
        Self { sent, ..Self::boot(config, folder, utc, system(utc)).await }
    }

    async fn boot(config: Config, folder: TempDir, utc: Timestamp, system: Timestamp) -> Self {
        let health = Health::default();
        let clock = Clock::with_system_date(system);
        let (outbox, state) = Outbox::open(&config.store, &health);
        let saved = restore(&state, &clock, &Default::default());
        let picture =
            SharedPicture::new(Picture::new(&config, &state), clock.clone(), outbox.clone());
        let (feed, updates) = Feed::open();
        let picture_task = tokio::spawn(picture.clone().run(updates));
        let (request_sender, requests) = mpsc::channel(1);
        let part = health.register(details::Beidou::default());
        let services = Services {
            keys: None,
            tapes: Default::default(),
            updates: UpdateInbox::new(&config.update),
            outbox: outbox.clone(),
        };
        let outputs = Outputs {
            beidou: Some(BeidouOutput { requests: request_sender, part }),
            siren: watch::Sender::default(),
            outbox,
            sinks: vec![Box::new(feed)],
            services,
        };
        let mut hub = Hub::new(&config, saved, clock, &health, outputs);
        hub.restore_outputs();
        let Card { interval, rescue, .. } = Card::default();
        let card = beidou::Card { id: own_card(), dialect: Dialect::Beidou3, interval, rescue };
        hub.module_event(relay::Event::Module(relay::Status::Ready(card)));
        let (sent, decoder) = (Vec::new(), Decoder::default());
        let mut boat =
            Self { hub, picture, utc, sent, requests, decoder, picture_task, config, folder };
        boat.turn();
        boat
    }

    pub(super) fn now(&self) -> Now {
        self.hub.clock.now()
    }

    /// Turns the hub, and transmits whatever it asks for.
    pub(super) fn turn(&mut self) {
        self.hub.turn();
        while let Ok(request) = self.requests.try_recv() {
            if let Content::Frame(frame) = request.content {
                self.sent.push(frame);
            }
            let outcome = relay::Outcome::Transmitted { wait: Duration::ZERO };
            self.hub.module_event(relay::Event::Outcome(outcome));
            self.hub.turn();
        }
    }

    pub(super) async fn wait(&mut self, seconds: u32) {
        for _ in 0..seconds {
            tokio::time::sleep(SECOND).await;
            self.utc += SECOND;
            self.turn();
        }
    }

    /// Gives a true fix at `position` each second, and then lets a second pass.
    pub(super) async fn lie_at(&mut self, position: Position, seconds: u32) {
        for _ in 0..seconds {
            self.rmc(self.utc, position);
            self.wait(1).await;
        }
    }

    pub(super) fn rmc(&mut self, utc: Timestamp, Position { lat, lon }: Position) {
        let angle = |degrees: f64| degrees.trunc() * 100.0 + degrees.fract() * 60.0;
        let (time, date) = (utc.strftime("%H%M%S"), utc.strftime("%d%m%y"));
        let place = format!("{:.4},N,{:.4},E", angle(lat), angle(lon));
        self.nmea(&sentence::build(format!("$GPRMC,{time},A,{place},0.0,,{date},,,A")));
    }

    /// A line on an NMEA input.
    pub(super) fn nmea(&mut self, line: &[u8]) {
        let receiver: Arc<str> = "input.nmea".into();
        let mut inputs = Vec::new();
        self.decoder.line_in_context(line, Duration::ZERO, &mut |event, context| {
            inputs.extend(Sourced::from_nmea(event, context, &receiver));
        });
        for input in inputs {
            self.hub.handle_input(input);
            self.turn();
        }
    }

    /// A report of this second with status 14.
    pub(super) fn active(&self, mmsi: Mmsi, position: Option<Position>) -> ais::Message {
        self.report(mmsi, ais::PositionReport::ACTIVE, position)
    }

    pub(super) fn report(
        &self,
        mmsi: Mmsi,
        status: u8,
        position: Option<Position>,
    ) -> ais::Message {
        let second = position.map_or(63, |_| (self.utc.as_second() % 60) as u8);
        ais::PositionReport { status, position, second, ..Default::default() }.encode(mmsi)
    }

    pub(super) fn hear_by_chip(&mut self, message: ais::Message) {
        let reception = Reception::clean(Message::Ais(message), None);
        self.hub.handle_input(Sourced::local(Input::heard(reception, &"radio.ais1".into())));
        self.turn();
    }

    pub(super) fn hear_by_satellite(&mut self, downlink: Downlink) {
        let mut module = Module::new(Card::default());
        module.frame_from(downlink);
        let line = module.take_output(Duration::ZERO).trim_ascii().to_vec();
        self.hub.module_event(match Reply::parse(&line) {
            Some(Reply::Message(message)) => relay::Event::Message(message),
            _ => relay::Event::Other(line),
        });
        self.turn();
    }

    /// The most urgent incident.
    pub(super) fn incident(&self) -> Event {
        self.hub.engine.watch.snapshot(self.now()).remove(0)
    }

    pub(super) fn siren_sounds(&self) -> bool {
        !self.hub.outputs.siren.borrow().alarms.is_empty()
    }

    pub(super) fn distress_frames(&self) -> Vec<Frame> {
        self.sent.iter().filter(|frame| frame.subtype == Subtype::Distress).copied().collect()
    }

    /// Own position on the page and in `status`, which must agree.
    pub(super) async fn shown_position(&self) -> Option<Position> {
        tokio::time::sleep(SECOND / 5).await;
        let status = self.hub.health.parts().details_of::<details::Gnss>().unwrap().position;
        assert_eq!(self.picture.lock().own.position, status);
        status
    }
}

pub(super) fn own_card() -> CardId {
    CardId::new(Card::default().id).unwrap()
}

pub(super) fn vdm(message: &ais::Message) -> Vec<u8> {
    VdmEncoder::default().encode(&message.payload(), None).trim_ascii().to_vec()
}

pub(super) fn vdo(message: &ais::Message) -> Vec<u8> {
    let line = String::from_utf8(vdm(message)).unwrap().replace("VDM", "VDO");
    sentence::build(line.split('*').next().unwrap())
}

pub(super) fn tagged(utc: Timestamp, line: &[u8]) -> Vec<u8> {
    let tags = format!("c:{}", utc.as_second());
    [format!("\\{tags}*{:02X}\\", sentence::checksum(tags.as_bytes())).as_bytes(), line].concat()
}
