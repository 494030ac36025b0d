//! Finds sensors, sending only what the user's words allow.

use std::collections::BTreeMap;

use crate::base::error::{Cause, Result};
use crate::base::stop;
use crate::board::Setup;
use crate::device::detect::{self, Identity, Licence};
use crate::linux::i2c_tree::Client;

pub struct Finding {
    pub address: u8,
    pub client: Option<Client>,
    pub contact: Contact,
    pub identity: Identity,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Contact {
    Unasked,
    /// It was left alone, since a kernel driver has it.
    Owned,
    Silent,
    Answers,
    /// It answers as a chip would that takes any index for a write.
    LikeExpander,
}

impl Finding {
    /// What the kernel knows, with nothing sent.
    pub fn of(client: Client) -> Self {
        Self {
            address: client.address,
            client: Some(client),
            contact: Contact::Unasked,
            identity: Identity::default(),
        }
    }

    /// The sensor that the kernel takes it for.
    pub fn kernels_sensor(&self) -> Option<&'static str> {
        detect::names_sensor(&self.client.as_ref()?.name)
    }

    pub fn answers(&self) -> Option<bool> {
        match self.contact {
            Contact::Unasked | Contact::Owned => None,
            contact => Some(contact != Contact::Silent),
        }
    }

    pub fn may_be_sensor(&self) -> bool {
        let is_unnamed = self.contact == Contact::Owned && self.client.is_none();
        (self.answers()).unwrap_or(is_unnamed || self.kernels_sensor().is_some())
    }
}

/// Looks at `only` that address, or else at each that sensors use. `clients` are the kernel's there.
pub fn scan(setup: &Setup, clients: Vec<Client>, only: Option<u8>) -> Result<Vec<Finding>> {
    let is_vouched = only.is_some() || setup.force;
    if is_vouched && setup.dry_run {
        tracing::info!("a dry run leaves out the probes that could write");
    }
    let licence = if is_vouched && !setup.dry_run {
        Licence::Everything
    } else {
        Licence::NarrowIndex
    };
    let clients = (clients.into_iter()).filter(|c| only.is_none_or(|only| only == c.address));
    let mut findings: BTreeMap<_, _> = clients.map(|c| (c.address, Finding::of(c))).collect();
    for address in only.map_or_else(detect::addresses, |only| [only].into()) {
        let known = findings.get(&address);
        // Not even `--force` is a reason to probe what the kernel knows for a regulator.
        if only.is_none() && known.is_some_and(|known| known.kernels_sensor().is_none()) {
            continue;
        }
        let client = known.and_then(|known| known.client.clone());
        let (contact, identity) = match probe(setup, address, licence) {
            Err(error) if only.is_none() && error.is(Cause::KernelDriver) => {
                (Contact::Owned, Identity::default())
            }
            outcome => outcome?,
        };
        if contact != Contact::Silent || client.is_some() || only.is_some() {
            let finding = Finding {
                address,
                client,
                contact,
                identity,
            };
            findings.insert(address, finding);
        }
        stop::check()?;
    }
    Ok(findings.into_values().collect())
}

fn probe(setup: &Setup, address: u8, licence: Licence) -> Result<(Contact, Identity)> {
    let (mut bus, lock) = setup.bus_to_probe(address)?;
    let _held = lock.hold()?;
    let (contact, licence) = match detect::knock(&mut bus, address)? {
        None => return Ok((Contact::Silent, Identity::default())),
        Some(byte) if licence < Licence::Everything && detect::may_be_expander(address, byte) => {
            (Contact::LikeExpander, Licence::Nothing)
        }
        Some(_) => (Contact::Answers, licence),
    };
    Ok((contact, detect::identify(&mut bus, address, licence)?))
}
