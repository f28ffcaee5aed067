//! A WAV file's header and samples.

#![no_main]

use mobridge_recording::wav;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let (true, Ok(mut wav)) = (wav::is_wav(bytes), wav::Wav::open(bytes)) else { return };
    mobridge_modem::DscAudio::new(wav.layout.rate).ok();
    while let frames @ 1.. = wav.read_frames(16).unwrap() {
        for channel in 0..wav.layout.channels {
            assert_eq!(wav.channel(channel).filter(|sample| sample.is_finite()).count(), frames);
        }
    }
    wav.is_cut_short();
});
