//! The modem's report on the air, as `status` shows it.

use mobridge_model::health::details::{Air, AirProblem};
use mobridge_modem::{AirReport, ChannelAir};

/// The impulses a second that are worth looking for: about one in every second frame.
const MANY_IMPULSES: f32 = 20.0;

pub(super) fn summary(report: &AirReport) -> Air {
    let worst =
        |figure: fn(&ChannelAir) -> f32| report.channels.iter().map(figure).fold(0.0, f32::max);
    let carriers = report.channels.iter().filter_map(|air| Some((air.channel, air.carrier?)));
    let strongest = carriers.max_by(|a, b| a.1.db.total_cmp(&b.1.db));
    let in_use_percent = (100.0 * worst(|air| air.in_use)).round() as u8;
    let problems = [
        (in_use_percent >= Air::CROWDED_PERCENT, AirProblem::Crowded),
        (report.impulses_per_s >= MANY_IMPULSES, AirProblem::Impulses),
        (strongest.is_some(), AirProblem::Carrier),
    ];
    Air {
        problems: problems.into_iter().filter(|(found, _)| *found).map(|(_, it)| it).collect(),
        in_use_percent,
        range_lost_percent: Air::range_lost_percent(worst(|air| air.loss_db)),
        untreated_range_lost_percent: Some(Air::range_lost_percent(worst(|air| {
            air.untreated_loss_db
        }))),
        impulses_per_s: Some(report.impulses_per_s.round() as u32),
        impulse_percent: None,
        carrier_hz: strongest.map(|(channel, carrier)| {
            channel.centre_hz().saturating_add_signed(carrier.offset_hz as i32)
        }),
        carrier_db: strongest.map(|(_, carrier)| carrier.db.round() as i16),
    }
}
