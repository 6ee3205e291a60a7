//! What events are solved with: stations, a model and its corrections, under one version.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::network::{DurationMagnitude, Inventory, stable_hash};
use crate::travel::{Corrections, Model, TravelTimes};

/// Everything that a solution depends on besides its picks. It is what is stored for a version.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct SurveySpec {
    pub inventory: Arc<Inventory>,
    pub model: Model,
    pub corrections: Corrections,
    pub magnitude: DurationMagnitude,
}

impl SurveySpec {
    pub fn plain(inventory: Inventory, model: impl Into<Model>) -> Self {
        Self {
            inventory: Arc::new(inventory),
            model: model.into(),
            corrections: Corrections::default(),
            magnitude: DurationMagnitude::default(),
        }
    }

    /// The model's name and a digest of all the parts, the same on every machine.
    pub fn version(&self) -> String {
        let parts = (self.model.version(), self.inventory.digest(), &self.corrections, self.magnitude);
        format!("{}-{:08x}", self.model.name(), stable_hash(&postcard::to_stdvec(&parts).unwrap_or_default()) as u32)
    }
}

#[derive(Clone)]
pub struct Survey {
    pub spec: Arc<SurveySpec>,
    pub inventory: Arc<Inventory>,
    pub tables: Arc<TravelTimes>,
    /// Without it, solutions lack the spreads of their take-offs, which only mechanisms use.
    pub serves_mechanisms: bool,
}

impl Survey {
    pub fn new(spec: SurveySpec) -> Self {
        Self::sharing(&TravelTimes::new(&spec.model), spec)
    }

    /// With other corrections. The rays that have been traced are kept.
    pub fn corrected(&self, corrections: Corrections) -> Self {
        Self::sharing(&self.tables, SurveySpec { corrections, ..(*self.spec).clone() })
    }

    fn sharing(tables: &TravelTimes, spec: SurveySpec) -> Self {
        Self {
            tables: Arc::new(tables.corrected(&spec.corrections, spec.version())),
            inventory: spec.inventory.clone(),
            spec: Arc::new(spec),
            serves_mechanisms: true,
        }
    }

    pub fn version(&self) -> &str {
        self.tables.version()
    }
}
