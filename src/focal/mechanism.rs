//! One event's focal mechanism, from its first motions.

use serde::{Deserialize, Serialize};

use super::axis::widest_step;
use super::orientations::Likelihoods;
use super::{Axis, DoubleCouple, Polarity, Vector, direction, maki, orientations, widest_gap_deg};

pub const FEWEST_POLARITIES: usize = 8;
const SAMPLES: usize = 256;
/// Orientations further apart than this are distinct solutions, as in Maki's paper and in HASH.
const DISTINCT_DEG: f64 = 45.0;
const LEAST_ALTERNATIVE: f64 = 0.15;
/// Below this, the likeliest solution is no answer at all: blind guessing puts 0.1 within reach of any.
const LEAST_PREFERRED: f64 = 0.25;
const CONFIDENCE: f64 = 0.95;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Observation {
    pub azimuth_deg: f64,
    pub takeoff_deg: f64,
    pub azimuth_error_deg: f64,
    pub takeoff_error_deg: f64,
    pub polarity: Polarity,
    pub weight: f64,
}

impl Observation {
    pub(super) fn ray(&self, steeper_deg: f64) -> Vector {
        direction(self.azimuth_deg, self.takeoff_deg - steeper_deg)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Method {
    /// `wrong_share` is that of the best readings; poorer ones are wrong more often.
    Likelihood {
        wrong_share: f64,
    },
    Maki,
}

impl Default for Method {
    fn default() -> Self {
        Self::Likelihood { wrong_share: 0.1 }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error, Serialize, Deserialize)]
pub enum Unsolved {
    #[error("fewer than {FEWEST_POLARITIES} first motions")]
    TooFewPolarities,
    #[error("the first motions fit almost any mechanism")]
    Unconstrained,
    #[error("no mechanism scores 95%, even with a third of the first motions dropped")]
    Inconsistent,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Grade {
    A,
    B,
    C,
    D,
}

/// One of the distinct solutions.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Candidate {
    pub couple: DoubleCouple,
    /// Its share of the confidence.
    pub probability: f64,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Mechanism {
    pub preferred: Candidate,
    pub alternatives: Vec<Candidate>,
    /// The confidence region about the preferred solution: a Kagan angle, and cones for P, T and the null axis.
    pub radius_deg: f64,
    pub cones_deg: [f64; 3],
    /// The root mean square turn of the nodal planes.
    pub plane_error_deg: f64,
    /// These two are weighted as in HASH, by the root of the amplitude.
    pub misfit: f64,
    pub distribution_ratio: f64,
    /// The plain share of the readings that agree, before any is dropped.
    pub score: f64,
    pub polarities: u32,
    pub dropped: u32,
    pub azimuth_gap_deg: f64,
    pub takeoff_gap_deg: f64,
}

impl Mechanism {
    pub fn solve(observations: &[Observation], method: Method) -> Result<Self, Unsolved> {
        if observations.len() < FEWEST_POLARITIES {
            return Err(Unsolved::TooFewPolarities);
        }
        let ((samples, dropped), confidence, step_deg) = match method {
            Method::Likelihood { wrong_share } => {
                ((Likelihoods::of(observations, wrong_share).sample(SAMPLES), 0), CONFIDENCE, orientations::STEP_DEG)
            }
            Method::Maki => (maki::confidence_region(observations).ok_or(Unsolved::Inconsistent)?, 1.0, maki::STEP_DEG),
        };
        let mut alternatives = distinct(&samples);
        if alternatives.first().is_none_or(|best| best.probability < LEAST_PREFERRED) {
            return Err(Unsolved::Unconstrained);
        }
        let preferred = alternatives.remove(0);
        let couple = preferred.couple;
        // A node stands for the cell round it.
        let reach_deg = |nearness: &dyn Fn(&DoubleCouple) -> f64, to_deg: fn(f64) -> f64| {
            let mut all: Vec<f64> = samples.iter().map(nearness).collect();
            let index = ((1.0 - confidence) * all.len() as f64) as usize;
            to_deg(*all.select_nth_unstable_by(index, f64::total_cmp).1).hypot(step_deg / 2.0)
        };
        let cone_deg = |axis: fn(&DoubleCouple) -> Vector| {
            reach_deg(&|sample| axis(sample).dot(&axis(&couple)).abs(), acos_deg).min(90.0)
        };
        let (misfit, distribution_ratio, score) = agreement(&couple, observations);
        let lower: Vec<Axis> = observations.iter().map(|observation| Axis::along(&observation.ray(0.0))).collect();
        Ok(Self {
            preferred,
            alternatives,
            radius_deg: reach_deg(&|sample| sample.kagan_cosine(&couple), acos_deg).min(120.0),
            cones_deg: [cone_deg(|c| c.p), cone_deg(|c| c.t), cone_deg(DoubleCouple::null)],
            plane_error_deg: (samples.iter().map(|sample| squared_plane_turn(&couple, sample)).sum::<f64>()
                / samples.len() as f64)
                .sqrt(),
            misfit,
            distribution_ratio,
            score,
            polarities: observations.len() as u32,
            dropped,
            azimuth_gap_deg: widest_gap_deg(lower.iter().map(|ray| ray.trend_deg).collect()),
            takeoff_gap_deg: widest_step(lower.iter().map(|ray| ray.plunge_deg).chain([0.0, 90.0]).collect()),
        })
    }

    /// By HASH's limits.
    pub fn grade(&self) -> Grade {
        let limits =
            [(Grade::A, 25.0, 0.15, 0.5, 0.8), (Grade::B, 35.0, 0.2, 0.4, 0.6), (Grade::C, 45.0, 0.3, 0.3, 0.5)];
        let met = limits.into_iter().find(|&(_, error_deg, misfit, ratio, probability)| {
            self.plane_error_deg <= error_deg
                && self.misfit <= misfit
                && self.distribution_ratio >= ratio
                && self.preferred.probability >= probability
        });
        met.map_or(Grade::D, |limits| limits.0)
    }
}

fn acos_deg(cosine: f64) -> f64 {
    cosine.clamp(-1.0, 1.0).acos().to_degrees()
}

/// Each is the mean of the samples near it. `samples` has the likeliest first, and so has the result.
fn distinct(samples: &[DoubleCouple]) -> Vec<Candidate> {
    let (near, share) = (DISTINCT_DEG.to_radians().cos(), |count: usize| count as f64 / samples.len() as f64);
    let (mut rest, mut found) = (samples.to_vec(), Vec::new());
    for _ in 0..6 {
        let Some(mut couple) = rest.first().copied().filter(|_| share(rest.len()) >= LEAST_ALTERNATIVE) else { break };
        for _ in 0..5 {
            couple =
                DoubleCouple::mean(rest.iter().filter(|sample| sample.kagan_cosine(&couple) >= near)).unwrap_or(couple);
        }
        let before = rest.len();
        rest.retain(|sample| sample.kagan_cosine(&couple) < near);
        found.push(Candidate { couple, probability: share(before - rest.len()) });
    }
    found.retain(|candidate| candidate.probability >= LEAST_ALTERNATIVE);
    found.sort_by(|a, b| b.probability.total_cmp(&a.probability));
    found
}

/// The mean over both planes, paired the nearer way, in square degrees.
fn squared_plane_turn(a: &DoubleCouple, b: &DoubleCouple) -> f64 {
    let ([n1, s1], [n2, s2]) = (a.poles(), b.poles());
    let pairings = [[n1.dot(&n2), s1.dot(&s2)], [n1.dot(&s2), s1.dot(&n2)]];
    // Turning one pole end for end without the other would reverse the slip.
    let [x, y] =
        pairings[usize::from((pairings[1][0] + pairings[1][1]).abs() > (pairings[0][0] + pairings[0][1]).abs())];
    let sign = (x + y).signum();
    (acos_deg(sign * x).powi(2) + acos_deg(sign * y).powi(2)) / 2.0
}

/// The misfit, the station distribution ratio and the score.
fn agreement(couple: &DoubleCouple, observations: &[Observation]) -> (f64, f64, f64) {
    let (mut weights, mut strengths, mut wrong, mut right) = (0.0, 0.0, 0.0, 0.0);
    for observation in observations {
        let amplitude = couple.amplitude(&observation.ray(0.0)) * observation.polarity.sign();
        let strength = observation.weight * amplitude.abs().sqrt();
        (weights, strengths) = (weights + observation.weight, strengths + strength);
        if amplitude > 0.0 { right += 1.0 } else { wrong += strength }
    }
    (wrong / f64::max(strengths, 1e-12), strengths / f64::max(weights, 1e-12), right / observations.len() as f64)
}
