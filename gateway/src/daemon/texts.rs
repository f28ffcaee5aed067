//! The latest BeiDou texts, for the page and `mobridge status`.

use mobridge_model::published::{BeidouText, Date};
use mobridge_protocols::beidou::{CardId, Incoming};

const MAX_TEXTS: usize = 5;

pub(super) struct Texts {
    /// The card that rescue requests go to.
    shore: Option<CardId>,
    /// Oldest first.
    latest: Vec<BeidouText>,
}

impl Texts {
    pub(super) fn new(shore: Option<CardId>) -> Self {
        Self { shore, latest: Vec::new() }
    }

    /// Keeps a message if it is text. Other senders' texts give way before the shore's.
    pub(super) fn add(&mut self, message: &Incoming, date: Date) {
        let Some(text) = message.text.clone() else { return };
        if self.latest.len() == MAX_TEXTS {
            let oldest_other = self.latest.iter().position(|text| !text.from_shore);
            self.latest.remove(oldest_other.unwrap_or(0));
        }
        let Incoming { sender, stored, .. } = *message;
        let from_shore = Some(sender) == self.shore;
        self.latest.push(BeidouText { sender, from_shore, text, stored, date });
    }

    pub(super) fn latest(&self) -> &[BeidouText] {
        &self.latest
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn other_senders_cannot_push_out_the_shores_text_and_data_is_no_text() {
        let date = Date { time: jiff::Timestamp::UNIX_EPOCH, time_trusted: false };
        let message = |card, text: Option<&str>| Incoming {
            sender: CardId::new(card).unwrap(),
            text: text.map(Into::into),
            hex: String::new(),
            stored: false,
        };
        let mut texts = Texts::new(CardId::new(1));
        texts.add(&message(1, Some("helicopter")), date);
        for card in 2..20 {
            texts.add(&message(card, Some("hello")), date);
        }
        texts.add(&message(1, None), date);
        let kept: Vec<_> =
            texts.latest().iter().map(|it| (it.sender.get(), it.from_shore)).collect();
        assert_eq!(kept, [(1, true), (16, false), (17, false), (18, false), (19, false)]);
    }
}
