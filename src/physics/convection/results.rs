//! What a scheme has found for a block of columns, and how that is stored.

use super::conserved::ConservedVariables;
use crate::field::{Block, Lanes, Mask, Real};
use crate::state::CloudKind::{Deep, MidLevel, Shallow};
use crate::state::ConvectionRow;

/// The tendencies (per second) of a layer.
#[derive(Clone, Copy, Default)]
pub struct LayerTendencies {
    /// Its `heat` is the temperature, and its `water` the vapour.
    pub air: ConservedVariables,
    pub cloud: Lanes,
    pub ice: Lanes,
}

impl LayerTendencies {
    /// The factor by which they would take 90 % of the layer's `vapour` in `period` seconds.
    #[inline(always)]
    pub fn positivity_limit(&self, vapour: Lanes, period: Real) -> Lanes {
        0.9 * (vapour.max(0.0) + 1e-20) / (-period * self.air.water).max(1e-30)
    }

    /// Stores them, times `scale`, as layer `k`. The lanes in which no cloud `exists` get exact zeros.
    #[inline(always)]
    pub fn store(&self, row: &mut ConvectionRow, block: Block, k: usize, exists: Mask, scale: Lanes) {
        block.store(row.t, k, &exists.keep(scale * self.air.heat));
        block.store(row.vapour, k, &exists.keep(scale * self.air.water));
        block.store(row.cloud, k, &exists.keep(scale * self.cloud));
        block.store(row.ice, k, &exists.keep(scale * self.ice));
        block.store(row.u, k, &exists.keep(scale * self.air.u));
        block.store(row.v, k, &exists.keep(scale * self.air.v));
    }
}

/// The results of which a column has one. The units are those of [`crate::state::Convection`].
pub struct ColumnResults {
    pub rain: Lanes,
    pub snow: Lanes,
    pub gust: Lanes,
    pub mass_flux: Lanes,
    pub cape: Lanes,
    pub base_height: Lanes,
    pub top_height: Lanes,
    /// Half levels, counted from 0.
    pub base_level: Lanes,
    pub top_level: Lanes,
    /// A cloud that is neither is shallow.
    pub is_deep: Mask,
    pub is_mid_level: Mask,
}

impl ColumnResults {
    #[inline(always)]
    pub fn store(&self, row: &mut ConvectionRow, block: Block, exists: Mask) {
        block.store(row.rain, 0, &exists.keep(self.rain));
        block.store(row.snow, 0, &exists.keep(self.snow));
        block.store(row.gust, 0, &exists.keep(self.gust));
        block.store(row.mass_flux, 0, &exists.keep(self.mass_flux));
        block.store(row.cape, 0, &exists.keep(self.cape));
        block.store(row.base_height, 0, &exists.keep(self.base_height));
        block.store(row.top_height, 0, &exists.keep(self.top_height));
        block.store(row.base_level, 0, &exists.keep(self.base_level + 1.0));
        block.store(row.top_level, 0, &exists.keep(self.top_level + 1.0));
        let [deep, shallow, mid_level] = [Deep, Shallow, MidLevel].map(|kind| Real::from(kind as u8));
        block.store(row.kind, 0, &exists.keep(self.is_mid_level.select(mid_level, self.is_deep.select(deep, shallow))));
    }
}
