//! A text file in any encoding.

#![no_main]

use mobridge_protocols::text;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    match text::decode(bytes) {
        Ok(text) => {
            assert!(!text.contains(['\r', '\0']));
            assert_eq!(
                text::without_title(&text).matches('\n').count(),
                text.matches('\n').count()
            );
        }
        Err(error) => assert!((1..=bytes.len() + 1).contains(&error.line)),
    }
    assert!(text::narrow(&mut bytes.to_vec()).iter().eq(bytes.iter().filter(|&&byte| byte != 0)));
});
