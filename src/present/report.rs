use super::{Figure, FigureError, Kind, Results};
use crate::formats::alerts::{kind_label, subject};
use crate::formats::messages::{from_timestamp, last_word};
use crate::formats::prose;
use crate::plot::{self, Report};
use crate::proto::v1;

/// Figures are drawn for so many regions and alerts, which keeps the page small enough to mail.
const MOST_DRAWN: usize = 12;

pub fn report(results: &Results, summary: &str) -> Result<String, FigureError> {
    let mut page = Report::new("First-motion report");
    page.text("p", &format!("{summary} Model {}.", results.survey.version()));
    let mut regions: Vec<&v1::Region> = results.regions.iter().map(|region| &region.message).collect();
    regions.sort_by_key(|region| std::cmp::Reverse(region.all.as_ref().map(|all| all.events)));
    page.text("h2", "Regions");
    page.text("p", "P and T describe the faulting. The principal stresses are inverted from single mechanisms, and need not match them.");
    page.table(
        ["Region", "Events", "P", "T", "Faulting", "Rank", "σ1", "σ3", "Regime"],
        regions.iter().filter_map(|region| row(region)),
    );
    let scene = Figure::of(Kind::Map, None).scene(results)?;
    page.figure(&plot::map(&scene));
    page.figure(&plot::section(&scene, plot::View::default()));

    let alerts = results.all_alerts()?;
    page.text("h2", "Alerts");
    page.text(
        "p",
        if alerts.is_empty() {
            "None was raised."
        } else {
            "An alert reports a change in a pattern of first motions. It is not a forecast."
        },
    );
    for (index, alert) in alerts.iter().enumerate() {
        page.text("h3", &format!("{} {}: {}", prose::time(&alert.time), kind_label(alert.kind()), subject(alert)));
        page.text(
            "p",
            &format!(
                "{} {}{}.",
                alert.summary,
                if alert.resolution.is_empty() { "Still open" } else { "Resolved: " },
                alert.resolution
            ),
        );
        let sides = alert
            .shift
            .iter()
            .filter(|_| index < MOST_DRAWN && results.region(&alert.region).is_some())
            .flat_map(|shift| [shift.before, shift.after]);
        for (first, last) in sides.filter_map(|side| side?.first_time.zip(side?.last_time)) {
            page.figure(
                &Figure::of(Kind::Pattern, Some(&alert.region))
                    .between(from_timestamp(&first), from_timestamp(&last))
                    .draw(results)?,
            );
        }
    }
    for region in regions.iter().filter(|region| region.all.as_ref().is_some_and(|all| all.events > 0)).take(MOST_DRAWN)
    {
        page.text("h2", &region.name);
        page.figure(&Figure::of(Kind::Pattern, Some(&region.name)).draw(results)?);
        page.figure(&Figure::of(Kind::Axes, Some(&region.name)).draw(results)?);
    }
    page.text("h2", "Travel times");
    page.figure(&Figure::of(Kind::TravelTimes, None).draw(results)?);
    Ok(page.finish())
}

fn row(region: &v1::Region) -> Option<[String; 9]> {
    let (axes, stress) = (
        region.all.as_ref()?,
        region.faulting_all.as_ref().and_then(|faulting| faulting.stress.clone()).unwrap_or_default(),
    );
    Some([
        region.name.clone(),
        axes.events.to_string(),
        prose::axis(&axes.p),
        prose::axis(&axes.t),
        if axes.p.is_some() {
            prose::faulting(axes.faulting_type()).into()
        } else {
            format!("unresolved: {}", axes.unresolved_reason)
        },
        last_word(axes.rank().as_str_name()).into(),
        prose::axis(&stress.sigma_1),
        prose::axis(&stress.sigma_3),
        stress.regime,
    ])
}
