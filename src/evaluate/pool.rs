//! The events of one region, with their stations and rays, from which streams are dealt.

use std::collections::BTreeMap;
use std::sync::Arc;

use rand::{RngExt, SeedableRng};
use smol_str::SmolStr;

use crate::engine::{Solution, Survey, SurveySpec};
use crate::focal::{Axis, DoubleCouple};
use crate::network::{Hypocentre, Inventory, Onset, Pick, Time};
use crate::simulate::{self, Picker, Quake, Random};
use crate::stress::{Bundle, Motion, TensorFit, double_couple};
use crate::travel::{AKI_CRUST_KM, aki1966};

#[derive(Clone, Debug)]
pub struct PoolEvent {
    pub hypocentre: Hypocentre,
    pub error_km: f64,
    pub motions: Vec<Motion>,
    /// For each motion.
    pub is_emergent: Vec<bool>,
}

impl PoolEvent {
    pub fn of(solution: &Solution) -> Option<Self> {
        let origin = solution.origin.as_ref().ok()?;
        let chosen = solution.readings.iter().filter(|reading| reading.polarity_weight > 0.0);
        // Without an onset, a poor grade stands for an emergent one.
        let is_emergent = |pick: &Pick| match pick.onset {
            None => pick.grade() > 0,
            Some(Onset::Scored(percent)) => percent < 50,
            Some(onset) => onset != Onset::Impulsive,
        };
        let onsets: BTreeMap<u64, bool> = chosen.map(|reading| (reading.station, is_emergent(&reading.pick))).collect();
        Some(Self {
            hypocentre: origin.hypocentre,
            error_km: origin.errors.overall_km(),
            motions: solution.motions.clone(),
            is_emergent: solution.motions.iter().map(|motion| onsets.get(&motion.station) == Some(&true)).collect(),
        })
    }
}

pub struct Pool {
    pub name: SmolStr,
    pub inventory: Arc<Inventory>,
    pub events: Vec<PoolEvent>,
    /// Fitted to all the events.
    pub mechanism: DoubleCouple,
    /// The one with the most weight first.
    pub stations: Vec<u64>,
}

impl Pool {
    /// Enough for a baseline, and a hundred events after a change.
    pub const FEWEST_EVENTS: usize = 300;

    pub fn new(name: SmolStr, inventory: Arc<Inventory>, events: Vec<PoolEvent>) -> Option<Self> {
        let bundles: Vec<Bundle> = events.iter().map(|event| Bundle::of_event(&event.motions)).collect();
        let mechanism =
            double_couple(&TensorFit::new(&bundles).filter(|_| events.len() >= Self::FEWEST_EVENTS)?.tensor);
        let mut weights = BTreeMap::<u64, u64>::new();
        events
            .iter()
            .flat_map(|event| &event.motions)
            .for_each(|motion| *weights.entry(motion.station).or_default() += u64::from(motion.weight_percent));
        let mut stations: Vec<u64> = weights.keys().copied().collect();
        stations.sort_by_key(|station| std::cmp::Reverse(weights[station]));
        Some(Self { name, inventory, events, mechanism, stations })
    }
}

/// Three networks of different shapes over different faulting, located like real ones.
pub fn simulated_pools(events: usize, seed: u64) -> Vec<Pool> {
    const CENTRE: [f64; 2] = [-38.5, 176.0];
    // Name, stations, their radius and sector, how far the events lie outside it, and the P and T axes.
    let shapes = [
        ("dense-oblique", 40, 70.0, 360.0, 0.0, [[100.0, 30.0], [215.0, 36.0]]),
        ("sparse-strike-slip", 14, 45.0, 360.0, 0.0, [[20.0, 5.0], [111.0, 10.0]]),
        ("one-sided-reverse", 28, 80.0, 170.0, 12.0, [[70.0, 20.0], [215.0, 66.0]]),
    ];
    let pool =
        |(name, stations, radius_km, sector_deg, outside_km, axes): (&str, u32, f64, f64, f64, [[f64; 2]; 2])| {
            let mut random = Random::seed_from_u64(seed);
            let inventory = simulate::stations(CENTRE, stations, radius_km, sector_deg, &mut random);
            let survey = Survey::new(SurveySpec::plain(inventory, aki1966(AKI_CRUST_KM)));
            let [p, t] = axes.map(|[trend_deg, plunge_deg]| Axis { trend_deg, plunge_deg });
            let mut event = |_| {
                let hypocentre =
                    simulate::hypocentre(simulate::offset(CENTRE, 265.0, outside_km), 15.0, 4.0..20.0, &mut random);
                let quake = Quake {
                    time: Time::default(),
                    hypocentre,
                    mechanism: simulate::scattered(&DoubleCouple::from_axes(p, t), &mut random),
                };
                let picker =
                    Picker { detection: random.random_range(0.5..1.0), time_error_s: 0.05, emergent_share: 0.3 };
                PoolEvent::of(&survey.settle(
                    &name.into(),
                    &picker.picks(&survey, &quake, &mut random),
                    Default::default(),
                ))
            };
            Pool::new(name.into(), survey.inventory.clone(), (0..events).filter_map(&mut event).collect())
        };
    shapes.into_iter().filter_map(pool).collect()
}
