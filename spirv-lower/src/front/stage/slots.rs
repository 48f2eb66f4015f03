//! Assigns each part of an input or output variable to a location or a built-in.

use crate::{
    error::{Error, OrMalformed, Result, require},
    front::{
        Lowerer,
        module::{Decorated, Id},
        types::{Kind, Scalar, Type},
    },
};
use lanes::interface::{Component, MAX_LOCATIONS, Sampling, Stage};
use rspirv::spirv::{BuiltIn, Decoration};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Position {
    /// Counted in 32-bit components from the start of location 0.
    User(u32),
    /// With the index of the component or array element.
    BuiltIn(BuiltIn, u32),
}

/// What decorations say of a part, apart from its position.
#[derive(Clone, Copy)]
pub struct Qualifiers {
    pub flat: bool,
    pub perspective: bool,
    pub sampling: Sampling,
    /// The second colour of dual-source blending.
    pub second_source: bool,
    pub per_primitive: bool,
    /// The vertex of its primitive at which a fragment reads it, with no interpolation.
    pub corner: Option<u8>,
}

#[derive(Clone, Copy)]
pub struct Slot {
    pub position: Position,
    pub scalar: Scalar,
    pub qualifiers: Qualifiers,
}

impl Slot {
    fn at_corner(mut self, corner: u8) -> Self {
        (self.qualifiers.corner, self.qualifiers.flat) = (Some(corner), true);
        self
    }
}

/// The component that lies `index` components from the start of location 0.
pub fn component(index: u32) -> Result<Component> {
    if index as usize >= 4 * MAX_LOCATIONS {
        return Err(Error::too_large("it uses a location beyond 31"));
    }
    Ok(Component {
        location: (index / 4) as u8,
        component: (index % 4) as u8,
    })
}

/// The decorations that a type inherits from the variable and members around it.
#[derive(Clone, Copy)]
struct Inherited {
    built_in: Option<BuiltIn>,
    component: u32,
    qualifiers: Qualifiers,
}

struct Assignment<'l, 'a> {
    lowerer: &'l Lowerer<'a>,
    slots: Vec<Slot>,
    /// The next free location, once a decoration has given one.
    location: Option<u32>,
    /// The parts so far of the current built-in.
    built_in_parts: u32,
}

impl Lowerer<'_> {
    pub(in crate::front) fn slots(&self, variable: Id, ty: &Type) -> Result<Vec<Slot>> {
        self.scalars(ty)?;
        let mut assignment = Assignment {
            lowerer: self,
            slots: Vec::new(),
            location: None,
            built_in_parts: 0,
        };
        let qualifiers = Qualifiers {
            flat: false,
            perspective: true,
            sampling: Sampling::Center,
            second_source: false,
            per_primitive: false,
            corner: None,
        };
        let inherited = Inherited {
            built_in: None,
            component: 0,
            qualifiers,
        };
        let decorations = self.decorations(variable);
        match self.per_vertex_element(variable, ty)? {
            Some(element) => {
                assignment.decorated(element, decorations, inherited)?;
                let corners = (0..ty.child_count()).map(|corner| corner.min(2) as u8);
                let slots = &assignment.slots;
                let at = |corner| slots.iter().map(move |slot| slot.at_corner(corner));
                Ok(corners.flat_map(at).collect())
            }
            None => {
                assignment.decorated(ty, decorations, inherited)?;
                Ok(assignment.slots)
            }
        }
    }

    /// What each vertex has of a fragment input that is an array over the primitive's vertices.
    fn per_vertex_element<'t>(&self, variable: Id, ty: &'t Type) -> Result<Option<&'t Type>> {
        let first_member = self.module.decorations.of_member(ty.innermost().id, 0);
        let is_per_vertex = self.options.stage == Stage::Fragment
            && [self.decorations(variable), first_member]
                .iter()
                .any(|decorated| decorated.has(Decoration::PerVertexKHR));
        match &ty.kind {
            _ if !is_per_vertex => Ok(None),
            Kind::Array { element, .. } => Ok(Some(element)),
            _ => Err(Error::malformed("a per-vertex input is not an array")),
        }
    }
}

impl Assignment<'_, '_> {
    fn decorated(
        &mut self,
        ty: &Type,
        decorated: &Decorated,
        mut inherited: Inherited,
    ) -> Result<()> {
        if let Some(number) = decorated.get(Decoration::BuiltIn) {
            let built_in = BuiltIn::from_u32(number);
            inherited.built_in =
                Some(built_in.ok_or_else(|| Error::unsupported(format!("built-in {number}")))?);
            self.built_in_parts = 0;
        }
        self.location = decorated.get(Decoration::Location).or(self.location);
        inherited.component = decorated
            .get(Decoration::Component)
            .unwrap_or(inherited.component);
        require(inherited.component < 4, "a component is beyond 3")?;
        let qualifiers = &mut inherited.qualifiers;
        qualifiers.per_primitive |= decorated.has(Decoration::PerPrimitiveEXT);
        qualifiers.flat |= decorated.has(Decoration::Flat) || qualifiers.per_primitive;
        qualifiers.perspective &= !decorated.has(Decoration::NoPerspective)
            && inherited.built_in != Some(BuiltIn::BaryCoordNoPerspKHR);
        qualifiers.second_source |= decorated.get(Decoration::Index) == Some(1);
        if decorated.has(Decoration::Sample) {
            qualifiers.sampling = Sampling::Sample;
        } else if decorated.has(Decoration::Centroid) {
            qualifiers.sampling = Sampling::Centroid;
        }
        self.assign(ty, inherited)
    }

    fn assign(&mut self, ty: &Type, inherited: Inherited) -> Result<()> {
        match &ty.kind {
            Kind::Struct(members) => members.iter().enumerate().try_for_each(|(index, member)| {
                self.decorated(
                    &member.ty,
                    self.lowerer.module.decorations.of_member(ty.id, index),
                    inherited,
                )
            }),
            Kind::Array { element, .. }
            | Kind::Matrix {
                column: element, ..
            } => (0..ty.child_count()).try_for_each(|_| self.assign(element, inherited)),
            Kind::Cooperative { .. } => require(false, "an interface holds a cooperative matrix"),
            _ => self.assign_vector(ty.scalar()?, ty.part_count, inherited),
        }
    }

    /// A vector starts a location of its own, and one of 64-bit components may spill into the next.
    fn assign_vector(&mut self, scalar: Scalar, count: u32, inherited: Inherited) -> Result<()> {
        let slot = |position| Slot {
            position,
            scalar,
            qualifiers: inherited.qualifiers,
        };
        if let Some(built_in) = inherited.built_in {
            let indices = self.built_in_parts..self.built_in_parts + count;
            self.slots
                .extend(indices.map(|index| slot(Position::BuiltIn(built_in, index))));
            self.built_in_parts += count;
            return Ok(());
        }
        let location = self
            .location
            .or_malformed("an input or output has no location")?;
        let first = location.min(MAX_LOCATIONS as u32) * 4 + inherited.component;
        let width = scalar.bytes().div_ceil(4);
        self.slots
            .extend((0..count).map(|index| slot(Position::User(first + index * width))));
        self.location = Some((first + count * width).div_ceil(4));
        Ok(())
    }
}
