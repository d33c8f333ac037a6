//! Misbehaving components, precompiled. Each is described in its file in `wat/`.

macro_rules! guests {
    ($($constant:ident = $file:literal,)*) => {$(
        #[doc = concat!("`wat/", $file, ".wat`")]
        pub static $constant: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/", $file));
    )*};
}

guests! {
    ASSUMES_TRACER = "assumes_tracer",
    GROWS = "grows",
    IGNORES = "ignores",
    LOOPS = "loops",
    MISREPORTS = "misreports",
    PASSES_BAD_ENUM = "passes_bad_enum",
    PROBES = "probes",
    RECURSES = "recurses",
}
