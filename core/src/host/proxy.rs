//! Traits between our own crates whose calls can travel as bytes, into and out of a sandbox.

use alloc::vec::Vec;
use serde::Serialize;

/// The far end of such a trait, behind a function that leads to its `serve`.
pub struct Proxy(pub fn(&[u8]) -> Vec<u8>);

pub(crate) fn encode(value: &impl Serialize) -> Vec<u8> {
    postcard::to_allocvec(value).expect("plain data can be encoded")
}

/// Declares a trait, and with it the two ends of a line that carries its calls.
macro_rules! proxy_trait {
    ($(#[$summary:meta])* $trait:ident;
     $($(#[$doc:meta])* fn $name:ident($($argument:ident: $type:ty),*) $(-> $result:ty)?;)*) => {
        $(#[$summary])*
        pub trait $trait {
            $($(#[$doc])* fn $name(&mut self, $($argument: $type),*) $(-> $result)?;)*
        }

        #[derive(Serialize, Deserialize)]
        #[allow(non_camel_case_types)]
        enum Call {
            $($name($($type),*),)*
        }

        impl $trait for Proxy {
            $(fn $name(&mut self, $($argument: $type),*) $(-> $result)? {
                let reply = self.0(&encode(&Call::$name($($argument),*)));
                postcard::from_bytes(&reply).expect("both ends are built from the same source")
            })*
        }

        /// Carries out a call that a [`Proxy`] sent, and returns the reply. `None` if it is no call.
        pub fn serve(server: &mut dyn $trait, call: &[u8]) -> Option<Vec<u8>> {
            Some(match postcard::from_bytes(call).ok()? {
                $(Call::$name($($argument),*) => encode(&server.$name($($argument),*)),)*
            })
        }
    };
}
pub(super) use proxy_trait;
