// What a region's mechanisms say together: fault types, averages and the stress tensor.

/** @import {Axis, Faulting, Stress} from "./types.js" */
import { html, svg } from "./dom.js";
import * as format from "./format.js";
import { empty, facts, note, table } from "./widgets.js";

const TYPES = {
  reverse_nw_se: "Reverse, P NW–SE",
  reverse_ne_sw: "Reverse, P NE–SW",
  normal_nw_se: "Normal, T NW–SE",
  normal_ne_sw: "Normal, T NE–SW",
  strike_slip_nw_se: "Strike-slip, P NW–SE",
  strike_slip_ne_sw: "Strike-slip, P NE–SW",
  other: "Other",
};

/** @type {Record<string, string>} */
const REGIMES = {
  NF: "Normal",
  NS: "Normal with strike-slip",
  SS: "Strike-slip",
  TS: "Thrust with strike-slip",
  TF: "Thrust",
  U: "Unknown",
};

const NONE = "There is no mechanism of grade A to C in this window.";

/** @param {Faulting | undefined} faulting */
export function faultTypes(faulting) {
  if (!faulting?.mechanisms) return [empty(NONE)];
  const { types = {}, mechanisms, averages } = faulting;
  const bars = Object.entries(TYPES).flatMap(([key, name]) => [
    html("span", {}, name),
    svg(
      "svg",
      { "aria-hidden": "true" },
      svg("rect", { width: `${(100 * (types[key] ?? 0)) / mechanisms}%`, height: "100%" }),
    ),
    html("span", {}, format.whole(types[key] ?? 0)),
  ]);
  const rows = averages.map(({ mechanism, members, scatter_deg }) => [
    format.plane(mechanism.plane_1),
    format.axis(mechanism.p),
    format.axis(mechanism.t),
    format.whole(members),
    format.fixed(scatter_deg, 0, "°"),
  ]);
  return [
    html("div", { class: "histogram" }, ...bars),
    note(`${format.count(mechanisms, "mechanism")} of grade A to C.`),
    rows.length > 0 && table(["Average plane", "P", "T", "Members", "Scatter"], rows),
  ];
}

/** @param {Stress} stress */
function stereonet(stress) {
  const RADIUS = 80;
  /**
   * @param {Axis} axis
   * @param {number} index
   */
  const mark = ({ trend_deg, plunge_deg }, index) => {
    const distance = RADIUS * Math.SQRT2 * Math.sin(((90 - plunge_deg) * Math.PI) / 360);
    const [x, y] = [
      distance * Math.sin((trend_deg * Math.PI) / 180),
      -distance * Math.cos((trend_deg * Math.PI) / 180),
    ];
    return [
      svg("circle", { class: `sigma-${index + 1}`, cx: x, cy: y, r: 11 }),
      svg("text", { x, y: y + 4 }, `σ${"₁₂₃"[index]}`),
    ];
  };
  return svg(
    "svg",
    { class: "stereonet", viewBox: "-100 -108 200 208", role: "img", "aria-label": "The principal stresses" },
    svg("circle", { r: RADIUS }),
    svg("path", { d: `M0 ${-RADIUS}V${RADIUS}`, transform: `rotate(${stress.shmax_deg})` }),
    svg("text", { y: -95 }, "N"),
    ...[stress.sigma_1, stress.sigma_2, stress.sigma_3].flatMap(mark),
  );
}

/** @param {Faulting | undefined} faulting */
export function stressTensor(faulting) {
  const stress = faulting?.stress;
  if (!stress)
    return [empty(faulting?.stress_unresolved_reason ? `Unresolved: ${faulting.stress_unresolved_reason}.` : NONE)];
  const [ratio, low, high] = [stress.shape_ratio, stress.shape_ratio_low, stress.shape_ratio_high].map((value) =>
    value.toFixed(2),
  );
  const numbers = facts([
    ["σ₁", format.axis(stress.sigma_1)],
    ["σ₂", format.axis(stress.sigma_2)],
    ["σ₃", format.axis(stress.sigma_3)],
    ["Shape ratio", `${ratio} (${low} to ${high})`],
    ["SHmax", `${Math.round(stress.shmax_deg)}° ±${Math.ceil(stress.shmax_error_deg)}°`],
    ["Regime", `${REGIMES[stress.regime]} (${stress.regime})`],
    ["Misfit", format.fixed(stress.misfit_deg, 0, "°")],
  ]);
  return [
    html("div", { class: "beside" }, stereonet(stress), numbers),
    note(
      "Inverted from mechanisms; σ₁ is the most compressive. Ranges hold 95%. Lower hemisphere, equal-area, with SHmax dashed.",
    ),
  ];
}
