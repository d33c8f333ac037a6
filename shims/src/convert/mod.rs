//! Conversions between the types of `mamake_core::host` and those of the WIT world.
//!
//! host-wasm compiles this module too. Both crates have their generated bindings at `crate::wit`, and
//! both generators give the same names to types, fields and cases.
//!
//! No conversion can fail: every value of a WIT type is a valid value of the core's type.

mod types;

use alloc::{collections::BTreeSet, string::String, vec::Vec};

/// A type of the core that has a counterpart in the WIT world.
pub trait Convert {
    type Wit;

    fn into_wit(self) -> Self::Wit;
    fn from_wit(value: Self::Wit) -> Self;
}

/// [`Convert::from_wit`], for a type that the context implies.
pub fn from_wit<T: Convert>(value: T::Wit) -> T {
    T::from_wit(value)
}

macro_rules! unchanged {
    ($($type:ty),*) => {$(
        impl Convert for $type {
            type Wit = Self;

            fn into_wit(self) -> Self {
                self
            }

            fn from_wit(value: Self) -> Self {
                value
            }
        }
    )*};
}

// Leaving out `u8` lets a byte string move as a whole, instead of byte by byte as any other list.
unchanged!((), bool, u32, u64, String, Vec<u8>);

/// A count, which saturates at the guest's 32 bits.
impl Convert for usize {
    type Wit = u32;

    fn into_wit(self) -> u32 {
        self.try_into().unwrap_or(u32::MAX)
    }

    fn from_wit(value: u32) -> Self {
        value.try_into().unwrap_or(Self::MAX)
    }
}

impl<T: Convert> Convert for Vec<T> {
    type Wit = Vec<T::Wit>;

    fn into_wit(self) -> Self::Wit {
        self.into_iter().map(T::into_wit).collect()
    }

    fn from_wit(value: Self::Wit) -> Self {
        value.into_iter().map(T::from_wit).collect()
    }
}

impl<T: Convert + Ord> Convert for BTreeSet<T> {
    type Wit = Vec<T::Wit>;

    fn into_wit(self) -> Self::Wit {
        self.into_iter().map(T::into_wit).collect()
    }

    fn from_wit(value: Self::Wit) -> Self {
        value.into_iter().map(T::from_wit).collect()
    }
}

impl<T: Convert> Convert for Option<T> {
    type Wit = Option<T::Wit>;

    fn into_wit(self) -> Self::Wit {
        self.map(T::into_wit)
    }

    fn from_wit(value: Self::Wit) -> Self {
        value.map(T::from_wit)
    }
}

impl<T: Convert, E: Convert> Convert for Result<T, E> {
    type Wit = Result<T::Wit, E::Wit>;

    fn into_wit(self) -> Self::Wit {
        self.map(T::into_wit).map_err(E::into_wit)
    }

    fn from_wit(value: Self::Wit) -> Self {
        value.map(T::from_wit).map_err(E::from_wit)
    }
}

impl<A: Convert, B: Convert> Convert for (A, B) {
    type Wit = (A::Wit, B::Wit);

    fn into_wit(self) -> Self::Wit {
        (self.0.into_wit(), self.1.into_wit())
    }

    fn from_wit((first, second): Self::Wit) -> Self {
        (from_wit(first), from_wit(second))
    }
}

/// Pairs tuple structs of one field with the type of that field.
macro_rules! newtypes {
    ($($core:ty = $wit:ty;)*) => {$(
        impl Convert for $core {
            type Wit = $wit;

            fn into_wit(self) -> $wit {
                self.0
            }

            fn from_wit(value: $wit) -> Self {
                Self(value)
            }
        }
    )*};
}

/// Pairs structs with WIT records. A field that is missing on any side is a compile error.
macro_rules! records {
    ($($core:ty = $wit:ty { $($field:ident),* $(,)? })*) => {$(
        impl Convert for $core {
            type Wit = $wit;

            fn into_wit(self) -> $wit {
                Self::Wit { $($field: self.$field.into_wit()),* }
            }

            fn from_wit(value: $wit) -> Self {
                Self { $($field: from_wit(value.$field)),* }
            }
        }
    )*};
}

/// Pairs enums with WIT enums and variants. Each case is written as its pattern in the core. A WIT case
/// has one payload at most, so several fields become a tuple.
macro_rules! variants {
    ($($core:ty = $wit:ty {
        $($case:ident $(($($item:ident),*))? $({ $($field:ident),* })?),* $(,)?
    })*) => {$(
        #[allow(unused_parens, clippy::double_parens, reason = "one field makes no tuple")]
        impl Convert for $core {
            type Wit = $wit;

            fn into_wit(self) -> $wit {
                match self {$(
                    Self::$case $(($($item),*))? $({ $($field),* })? => {
                        <$wit>::$case $((($($item.into_wit()),*)))? $((($($field.into_wit()),*)))?
                    }
                )*}
            }

            fn from_wit(value: $wit) -> Self {
                type Wit = $wit;
                match value {$(
                    Wit::$case $((($($item),*)))? $((($($field),*)))? => {
                        Self::$case $(($(from_wit($item)),*))? $({ $($field: from_wit($field)),* })?
                    }
                )*}
            }
        }
    )*};
}

use {newtypes, records, variants};
