//! The public API of release 0.1.0: `mobridge` and `mobridge_drivers::beidou`.
//!
//! This record is checked by compiling it, and nothing in it runs. It stands for a program written
//! against the release, so it is never edited to follow a change. If it stops compiling, restore
//! the old path or signature in the library. Only `watch::Event`, `Bearer` and the configuration
//! structs may grow.
//!
//! Each module has a file and each type a function. A `_` stands for a type that appears in a
//! public signature but has no public path.

#![allow(dead_code, reason = "compiled, never called")]
#![allow(clippy::type_complexity, reason = "signatures are spelled out")]

use std::marker::PhantomData;

/// Keeps a coercion from hiding a change of type.
fn type_of<T>(_: &T) -> PhantomData<T> {
    PhantomData
}

/// The two are one type.
macro_rules! same {
    ($one:ty, $other:ty) => {
        let _: std::marker::PhantomData<$one> = std::marker::PhantomData::<$other>;
    };
}

/// The type implements these traits.
macro_rules! implements {
    ($type:ty: $($bound:path),+ $(,)?) => {{
        fn check<T>() where $(T: $bound),+ {}
        check::<$type>();
    }};
}

/// The struct has these public fields, beside private ones.
macro_rules! some_fields {
    ($type:ty: $($field:tt: $field_type:ty),+ $(,)?) => {
        let _ = |it: $type| {
            $(let _: std::marker::PhantomData<$field_type> = crate::type_of(&it.$field);)+
        };
    };
}

/// The struct has these fields and no other, so a literal builds it.
macro_rules! fields {
    ($type:ty: $($field:ident: $field_type:ty),+ $(,)?) => {{
        type It = $type;
        some_fields! { It: $($field: $field_type),+ }
        let _ = |It { $($field),+ }: It| It { $($field),+ };
    }};
}

/// The enum has these variants and no other, each with just these fields.
macro_rules! variants {
    (@one $variant:ident) => {
        let _: It = It::$variant;
    };
    (@one $variant:ident ($($element:ty),+)) => {
        let _: fn($($element),+) -> It = It::$variant;
    };
    (@one $variant:ident { $($field:ident: $field_type:ty),+ }) => {
        let _ = |it: It| {
            if let It::$variant { $($field),+ } = it {
                $(let _: std::marker::PhantomData<$field_type> = crate::type_of(&$field);)+
            }
        };
    };
    ($type:ty: $(
        $variant:ident $(($($element:ty),+))? $({ $($field:ident: $field_type:ty),+ $(,)? })?
    ),+ $(,)?) => {{
        type It = $type;
        let _ = |it: It| match it {
            $(It::$variant { .. } => {})+
        };
        $(variants!(@one $variant $(($($element),+))? $({ $($field: $field_type),+ })?);)+
    }};
}

mod clap_impls;
mod clock;
mod commands;
mod config;
mod control;
mod daemon;
mod drivers_beidou;
mod health;
mod incident;
mod inputs;
mod intake;
mod mqtt;
mod outbox;
mod radios;
mod recording;
mod relay;
mod report;
mod update;
mod watch;
