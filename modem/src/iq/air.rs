//! What is on the air besides the signals that we want, and about what it costs.

use mobridge_protocols::Channel;

/// The state of a receiver's band over the last seconds.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct AirReport {
    pub impulses_per_s: f32,
    pub channels: Vec<ChannelAir>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct ChannelAir {
    pub channel: Channel,
    /// The share of the time with a transmission on it. On AIS, that is about the slots in use.
    pub in_use: f32,
    /// The strongest carrier.
    pub carrier: Option<Carrier>,
    /// How much stronger a beacon must be than in quiet air, after all that this receiver removes.
    pub loss_db: f32,
    /// What the impulses and carriers would cost a receiver that did not remove them.
    pub untreated_loss_db: f32,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Carrier {
    /// From the channel's centre.
    pub offset_hz: f32,
    /// Above the noise in the channel.
    pub db: f32,
}
