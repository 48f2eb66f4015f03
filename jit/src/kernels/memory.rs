//! Gathers, scatters and atomics, with a bounds check for each component of each lane.
//!
//! # Safety
//! In each lane of the request's mask, the memory below the limit is valid. Without a limit, the
//! memory that is accessed is.

use super::{Column, Exchange, Request, lanes_of};
use lanes::vector::*;
use spirv_lower::ir::{Atomic, Type, evaluate};
use std::{
    ptr,
    sync::atomic::{AtomicU16, AtomicU32, AtomicU64, Ordering::SeqCst},
};

impl Request {
    fn has(&self, flag: u8) -> bool {
        self.details[2] & flag != 0
    }

    /// A lane's address, and how many bytes from there are in bounds.
    #[inline(always)]
    fn place(&self, exchange: &mut Exchange, lane: usize) -> (*mut u8, usize) {
        let offset = exchange.offsets.0[lane];
        let (base, limit) = match self.has(Self::SCATTERED) {
            true => (exchange.bases.wide()[lane], exchange.limits.0[lane]),
            false => (self.base, self.limit),
        };
        let room = if self.has(Self::LIMITED) {
            limit.saturating_sub(offset)
        } else {
            u32::MAX
        };
        (
            base.wrapping_add(offset.into()) as *mut u8,
            if base == 0 { 0 } else { room as usize },
        )
    }

    /// Calls `visit` with the column, lane and address of each component that is in bounds.
    #[inline(always)]
    fn each_component<const WIDTH: usize>(
        &self,
        exchange: &mut Exchange,
        visit: impl Fn(&mut Column, usize, *mut u8),
    ) {
        for lane in lanes_of(self.mask) {
            let (address, room) = self.place(exchange, lane);
            let count = usize::from(self.details[1]).min(room / WIDTH);
            for (index, column) in exchange.values.iter_mut().take(count).enumerate() {
                visit(column, lane, address.wrapping_add(index * WIDTH));
            }
        }
    }
}

#[inline(always)]
pub unsafe fn load<S: Simd>(simd: S, exchange: &mut Exchange, request: &Request) {
    if request.details == [4, 1, Request::LIMITED] && (4..=i32::MAX as u32).contains(&request.limit)
    {
        let offsets = exchange.offsets.u32(simd);
        let wanted =
            Mask::from_bitmask(simd, request.mask.into()) & offsets.simd_le(request.limit - 4);
        // SAFETY: the wanted lanes are below the limit.
        exchange.values[0].0[0] =
            unsafe { gather(request.base as *const u8, offsets, wanted) }.into();
        return;
    }
    exchange.values = Default::default();
    // SAFETY: the module's contract is the caller's.
    unsafe {
        match request.details[0] {
            1 => load_components::<1>(exchange, request),
            2 => load_components::<2>(exchange, request),
            4 => load_components::<4>(exchange, request),
            _ => load_components::<8>(exchange, request),
        }
    }
}

pub unsafe fn store(exchange: &mut Exchange, request: &Request) {
    // SAFETY: the module's contract is the caller's.
    unsafe {
        match request.details[0] {
            1 => store_components::<1>(exchange, request),
            2 => store_components::<2>(exchange, request),
            4 => store_components::<4>(exchange, request),
            _ => store_components::<8>(exchange, request),
        }
    }
}

const fn type_of_width(width: usize) -> Type {
    if width == 8 { Type::I64 } else { Type::I32 }
}

#[inline(always)]
unsafe fn load_components<const WIDTH: usize>(exchange: &mut Exchange, request: &Request) {
    request.each_component::<WIDTH>(
        exchange,
        #[inline(always)]
        |column, lane, address| {
            let mut bytes = [0; 8];
            // SAFETY: the component is in bounds.
            unsafe { ptr::copy_nonoverlapping(address, bytes.as_mut_ptr(), WIDTH) };
            column.set(type_of_width(WIDTH), lane, u64::from_le_bytes(bytes));
        },
    );
}

#[inline(always)]
unsafe fn store_components<const WIDTH: usize>(exchange: &mut Exchange, request: &Request) {
    request.each_component::<WIDTH>(
        exchange,
        #[inline(always)]
        |column, lane, address| {
            let bytes = column.get(type_of_width(WIDTH), lane).to_le_bytes();
            // SAFETY: the component is in bounds.
            unsafe { ptr::copy_nonoverlapping(bytes.as_ptr(), address, WIDTH) };
        },
    );
}

pub unsafe fn atomic(exchange: &mut Exchange, request: &Request) {
    let (op, ty) = (Atomic::ALL[usize::from(request.details[0])], request.ty());
    let width = match request.has(Request::HALF) {
        true => 2,
        false => ty.bits() as usize / 8,
    };
    let mut results = Column::default();
    for lane in lanes_of(request.mask) {
        let (address, room) = request.place(exchange, lane);
        if room < width || !address.addr().is_multiple_of(width) {
            continue;
        }
        let [value, comparand] = [0, 1].map(|index| exchange.values[index].get(ty, lane));
        let update = |old: u64| match op.operator() {
            Some(operator) if width == 2 => {
                Some(evaluate::binary_of_halves(operator, old as u16, value as u16).into())
            }
            Some(operator) => Some(evaluate::binary(operator, ty, old, value)),
            None if op == Atomic::Exchange => Some(value),
            None => (op == Atomic::CompareExchange && old == comparand).then_some(value),
        };
        // SAFETY: the value is aligned and in bounds.
        let old = unsafe {
            match (request.has(Request::EXCLUSIVE), width) {
                (_, 2) => {
                    let update = |old: u16| update(old.into()).map(|new| new as u16);
                    let (Ok(old) | Err(old)) =
                        AtomicU16::from_ptr(address.cast()).fetch_update(SeqCst, SeqCst, update);
                    old.into()
                }
                (true, 4) => update_plainly(address.cast::<u32>(), |old| {
                    update(old.into()).map(|new| new as u32)
                })
                .into(),
                (true, _) => update_plainly(address.cast::<u64>(), update),
                (false, 4) => {
                    let update = |old: u32| update(old.into()).map(|new| new as u32);
                    let (Ok(old) | Err(old)) =
                        AtomicU32::from_ptr(address.cast()).fetch_update(SeqCst, SeqCst, update);
                    old.into()
                }
                (false, _) => {
                    let (Ok(old) | Err(old)) =
                        AtomicU64::from_ptr(address.cast()).fetch_update(SeqCst, SeqCst, update);
                    old
                }
            }
        };
        results.set(ty, lane, old);
    }
    exchange.values[0] = results;
}

unsafe fn update_plainly<T: Copy>(address: *mut T, update: impl Fn(T) -> Option<T>) -> T {
    // SAFETY: the caller vouches for the address, and no other thread can see it.
    let place = unsafe { &mut *address };
    let old = *place;
    *place = update(old).unwrap_or(old);
    old
}

pub unsafe fn clear(_: &mut Exchange, request: &Request) {
    // SAFETY: the memory below the limit is valid.
    unsafe { ptr::write_bytes(request.base as *mut u8, 0, request.limit as usize) };
}
