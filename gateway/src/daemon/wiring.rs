//! Starts the sources and the sinks. A new one gets its line here.

use mobridge_drivers::panel::Panel;
use mobridge_model::clock::Clock;
use mobridge_model::command::ControlHandle;
use mobridge_model::health::{Health, details};
use mobridge_model::input::Notice;
use mobridge_rules::relay;
use mobridge_uplink::outbox::{Outbox, SavedState};
use tokio::sync::{mpsc, watch};

use super::beidou_link;
use super::hub::BeidouOutput;
use super::tasks::Tasks;
use crate::config::Config;
use crate::sinks::Sink;
use crate::sinks::observer::Observer;
use crate::sinks::picture::{self, Picture};
use crate::sinks::plotter::Plotters;
use crate::sinks::shore::Shore;
use crate::sinks::siren::{AlarmState, Siren};
use crate::sources::inputs;
use crate::sources::intake::Intake;
use crate::sources::nmea::bookmarks::Bookmarks;
use crate::{own_thread, web};

const MODULE_QUEUE_LENGTH: usize = 64;

/// What every part is started with, and the tasks and sinks so far.
pub(super) struct Wiring<'a> {
    pub config: &'a Config,
    pub health: &'a Health,
    pub clock: &'a Clock,
    pub control: ControlHandle,
    pub tasks: Tasks,
    pub sinks: Vec<Box<dyn Sink>>,
}

/// What the daemon keeps of the page.
pub(super) struct Page {
    pub keys: web::Keys,
    pub picture: picture::SharedPicture,
}

impl Wiring<'_> {
    pub(super) fn start_sources(
        &mut self,
        radios: impl Future<Output = ()> + Send + 'static,
        intake: &Intake,
        bookmarks: &Bookmarks,
    ) {
        let Self { config, health, tasks, .. } = self;
        tasks.spawn("the radios", radios);
        tasks.spawn_fallible(
            "the inputs",
            inputs::resume(config.input.clone(), intake.clone(), health, bookmarks),
        );
    }

    pub(super) fn start_sinks(&mut self, outbox: &Outbox, observer: Option<mpsc::Sender<Notice>>) {
        self.add_sink("the outputs", Plotters::new(self.config, self.health));
        self.sinks.push(Box::new(Shore::new(self.config, outbox.clone())));
        if let Some(observer) = observer {
            self.sinks.push(Box::new(Observer(observer)));
        }
    }

    /// Starts the BeiDou link, if there is a module. Returns the way to it, and its events.
    pub(super) fn start_beidou(
        &mut self,
        intake: Intake,
    ) -> (Option<BeidouOutput>, mpsc::Receiver<relay::Event>) {
        let (event_sender, events) = mpsc::channel(MODULE_QUEUE_LENGTH);
        let Some(config) = self.config.beidou.clone() else { return (None, events) };
        let (requests, request_receiver) = mpsc::channel(1);
        let part = self.health.register(details::Beidou::default());
        let link = beidou_link::run(config, part.clone(), intake, request_receiver, event_sender);
        self.tasks.spawn("the BeiDou link", link);
        (Some(BeidouOutput { requests, part }), events)
    }

    pub(super) fn start_siren(&mut self, panel: Option<Panel>) -> watch::Sender<AlarmState> {
        let demand = watch::Sender::default();
        if let Some(panel) = panel {
            let sound_faults = self.config.siren.as_ref().is_none_or(|siren| siren.sound_faults);
            let siren = Siren::new(panel, sound_faults, self.health);
            let task = siren.run(demand.subscribe(), self.control.clone());
            self.tasks.spawn_fallible("the siren", own_thread::run("siren", task));
        }
        demand
    }

    /// Starts the web server and the picture that it shows. `None` without `[web]`.
    pub(super) fn start_page(
        &mut self,
        outbox: &Outbox,
        state: &SavedState,
        simulated: bool,
    ) -> anyhow::Result<Option<Page>> {
        let Some(config) = self.config.web.clone() else { return Ok(None) };
        let (keys, new_secret) = web::Keys::open(config.pin.clone().map(|pin| pin.0), state)?;
        outbox.record(Vec::new(), new_secret.into_iter().collect());

        let picture = picture::SharedPicture::new(
            Picture::new(self.config, state),
            self.clock.clone(),
            outbox.clone(),
        );
        let (feed, queue) = picture::Feed::open();
        self.sinks.push(Box::new(feed));
        self.tasks.spawn("the picture", picture.clone().run(queue));

        let context = web::WebContext {
            config,
            vessel: self.config.vessel.mmsi,
            simulated,
            control: self.control.clone(),
            picture: picture.clone(),
            keys: keys.clone(),
        };
        let part = self.health.register(details::Web::default());
        self.tasks.spawn_fallible("the web server", context.serve(part));
        Ok(Some(Page { keys, picture }))
    }

    /// Adds a sink, and the task that does its I/O.
    fn add_sink(
        &mut self,
        name: &'static str,
        (sink, task): (
            impl Sink + 'static,
            impl Future<Output = anyhow::Result<()>> + Send + 'static,
        ),
    ) {
        self.sinks.push(Box::new(sink));
        self.tasks.spawn_fallible(name, task);
    }
}
