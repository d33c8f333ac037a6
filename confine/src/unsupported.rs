//! Systems on which there is no sandbox to be had, and so none to be in.

use crate::{Error, Grant, Mode, Outcome, Policy};
use std::collections::BTreeMap;
use std::ffi::OsString;

#[derive(Debug)]
pub enum Sandbox {}

impl Sandbox {
    pub fn new(_: &Policy) -> Result<Self, Error> {
        Err(Error::Unsupported)
    }

    pub fn grants(&self) -> &[Grant] {
        match *self {}
    }

    pub fn environment(&self) -> &BTreeMap<OsString, OsString> {
        match *self {}
    }

    pub fn warnings(&self) -> Vec<String> {
        match *self {}
    }

    pub fn run(self, _: Vec<OsString>) -> Result<Outcome, Error> {
        match self {}
    }
}

pub fn mode_in_force() -> Option<Mode> {
    None
}

pub fn grants_in_force() -> Result<Vec<Grant>, Error> {
    Err(Error::Unsupported)
}
