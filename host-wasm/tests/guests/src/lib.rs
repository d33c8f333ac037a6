//! Misbehaving components, precompiled. Each is described in its file in `wat/`.

macro_rules! guests {
    ($($constant:ident = $file:literal,)*) => {$(
        #[doc = concat!("`wat/", $file, ".wat`")]
        pub static $constant: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/", $file));
    )*};
}

guests! {
    BABBLES = "babbles",
    GROWS = "grows",
    IGNORES = "ignores",
    LOOPS = "loops",
    PROBES = "probes",
    RECURSES = "recurses",
}
