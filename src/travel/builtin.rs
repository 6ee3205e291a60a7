use super::model::{CEILING_KM, CORE_DEPTH_KM, DEEPEST_SOURCE_KM, DEFAULT_VP_VS, Layer, Reach};
use super::{Interpolation, Model, ModelRow, VelocityModel};

pub const BUILT_IN_NAMES: [&str; 3] = ["ak135", "aki1966", "japan1967"];
pub const AKI_CRUST_KM: f64 = 32.0;
pub const AKI_CRUSTS_KM: std::ops::RangeInclusive<f64> = 5.0..=80.0;

/// `crust_km` is for Aki's earth.
pub fn built_in(name: &str, crust_km: f64) -> Option<Model> {
    match name {
        "ak135" => ak135().map(Model::from),
        "japan1967" => super::curves::japan1967().map(Model::Curves),
        "aki1966" => Some(aki1966(crust_km).into()),
        _ => None,
    }
}

/// Aki (1966): velocity is a power of the radius, in the crust and in the mantle.
pub fn aki1966(crust_km: f64) -> VelocityModel {
    const RADIUS_KM: f64 = 6356.8;
    let power_law = |depth_km: [f64; 2], top_km_s: f64, exponent: f64| {
        let vp_km_s = [top_km_s, top_km_s * ((RADIUS_KM - depth_km[1]) / (RADIUS_KM - depth_km[0])).powf(exponent)];
        Layer { depth_km, vp_km_s, vs_km_s: vp_km_s.map(|vp| vp / DEFAULT_VP_VS), power_law: true }
    };
    VelocityModel {
        name: "aki1966".into(),
        radius_km: RADIUS_KM,
        layers: vec![
            Layer::uniform([CEILING_KM, 0.0], 5.78, 5.78 / DEFAULT_VP_VS),
            power_law([0.0, crust_km], 5.78, -24.4),
            power_law([crust_km, CORE_DEPTH_KM], 7.75, -2.3),
        ],
        reach: Reach { distance_km: 2_200.0, top_km: CEILING_KM, depth_km: DEEPEST_SOURCE_KM },
    }
}

fn ak135() -> Option<VelocityModel> {
    let rows = AK135.map(|(depth_km, vp_km_s, vs)| ModelRow { depth_km, vp_km_s, vs_km_s: Some(vs) });
    VelocityModel::from_rows("ak135", &rows, Some(Interpolation::Gradient)).ok()
}

/// Depth, P and S velocity down to the core: Kennett, Engdahl and Buland (1995), as distributed with ObsPy.
#[rustfmt::skip]
const AK135: [(f64, f64, f64); 67] = [
    (0.0, 5.8, 3.46), (20.0, 5.8, 3.46), (20.0, 6.5, 3.85), (35.0, 6.5, 3.85),
    (35.0, 8.04, 4.48), (77.5, 8.045, 4.49), (120.0, 8.05, 4.5), (165.0, 8.175, 4.509),
    (210.0, 8.3, 4.518), (210.0, 8.3, 4.523), (260.0, 8.4825, 4.609), (310.0, 8.665, 4.696),
    (360.0, 8.8475, 4.783), (410.0, 9.03, 4.87), (410.0, 9.36, 5.08), (460.0, 9.528, 5.186),
    (510.0, 9.696, 5.292), (560.0, 9.864, 5.398), (610.0, 10.032, 5.504), (660.0, 10.2, 5.61),
    (660.0, 10.79, 5.96), (710.0, 10.9229, 6.0897), (760.0, 11.0558, 6.2095), (809.5, 11.1353, 6.2426),
    (859.0, 11.2221, 6.2798), (908.5, 11.3068, 6.316), (958.0, 11.3896, 6.3512), (1007.5, 11.4705, 6.3854),
    (1057.0, 11.5495, 6.4187), (1106.5, 11.6269, 6.451), (1156.0, 11.7026, 6.4828), (1205.5, 11.7766, 6.5138),
    (1255.0, 11.8491, 6.5439), (1304.5, 11.92, 6.5727), (1354.0, 11.9895, 6.6008), (1403.5, 12.0577, 6.6285),
    (1453.0, 12.1245, 6.6555), (1502.5, 12.1912, 6.6815), (1552.0, 12.255, 6.7073), (1601.5, 12.3185, 6.7326),
    (1651.0, 12.3819, 6.7573), (1700.5, 12.4426, 6.7815), (1750.0, 12.5031, 6.8052), (1799.5, 12.5631, 6.8286),
    (1849.0, 12.6221, 6.8515), (1898.5, 12.6804, 6.8742), (1948.0, 12.7382, 6.8972), (1997.5, 12.7956, 6.9194),
    (2047.0, 12.8526, 6.9418), (2096.5, 12.9096, 6.9627), (2146.0, 12.9668, 6.9855), (2195.5, 13.0222, 7.0063),
    (2245.0, 13.0783, 7.0281), (2294.5, 13.1336, 7.05), (2344.0, 13.1894, 7.072), (2393.5, 13.2465, 7.0931),
    (2443.0, 13.3018, 7.1144), (2492.5, 13.3585, 7.1369), (2542.0, 13.4156, 7.1586), (2591.5, 13.4741, 7.1807),
    (2640.0, 13.5312, 7.2031), (2690.0, 13.59, 7.2258), (2740.0, 13.6494, 7.249), (2740.0, 13.6494, 7.249),
    (2789.67, 13.653, 7.2597), (2839.33, 13.6566, 7.2704), (2891.5, 13.6602, 7.2811),
];
