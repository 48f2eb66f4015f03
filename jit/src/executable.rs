//! A shader that can be stored as bytes, and that replaces its own code when it turns out hot.
//!
//! Callers enter through a detour, which times Cranelift's code. Once that has run for about as long
//! as the wide back end would take, the thread that notices compiles it, while the others carry on.
//! So a shader that hardly runs costs nothing more, and no shader loses more than about twice the
//! best choice. Both forms take the same scratch memory and give the same bits, so the swap may fall
//! between any two calls.
//!
//! While the device has sparse buffers with holes, the detour leads to a third form, whose writes
//! are [guarded](guard). It too is compiled by the first thread that needs it.

use crate::{
    Backend, Code, Compiler, Error,
    code::{Detour, Object},
    cranelift::Effort,
    stack,
};
use lanes::{
    call::Call,
    interface::{Interface, Shader},
};
use serde::{Deserialize, Serialize};
use spirv_lower::passes::{Program, guard};
use std::{
    borrow::Cow,
    mem::MaybeUninit,
    panic::{AssertUnwindSafe, catch_unwind},
    sync::{
        Arc, OnceLock,
        atomic::{AtomicI64, Ordering},
    },
    time::Instant,
};

/// The time that Cranelift's code may run: a fixed part, and a part for each byte of stored lane IR.
const PATIENCE_NANOSECONDS: i64 = 500_000;
const PATIENCE_PER_BYTE: i64 = 400;

/// When a shader gets wide code, if the CPU has the wide back end.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Widening {
    #[default]
    WhenHot,
    Never,
    AtOnce,
}

type Listener = Box<dyn Fn(&Executable, Result<&Code, &Error>) + Send + Sync>;

pub struct Executable {
    compiler: Arc<Compiler>,
    name: String,
    interface: Interface,
    /// It is decoded only to compile it again or to show it.
    program: Box<[u8]>,
    narrow: Code,
    /// `None` if there will never be any.
    wide: OnceLock<Option<Code>>,
    /// `None` if no write needs a guard.
    guarded: OnceLock<Option<Code>>,
    /// The nanoseconds that the narrow code may still run.
    patience: AtomicI64,
    listener: OnceLock<Listener>,
}

#[derive(Serialize, Deserialize)]
struct Stored<'a> {
    interface: Cow<'a, Interface>,
    program: &'a [u8],
    #[serde(borrow)]
    narrow: Object<'a>,
    #[serde(borrow)]
    wide: Option<Object<'a>>,
}

impl Executable {
    /// `name` appears in errors and profiles, and is not stored.
    pub fn compile(
        compiler: &Arc<Compiler>,
        program: &Program,
        interface: Interface,
        name: &str,
        widening: Widening,
    ) -> Result<Arc<Self>, Error> {
        let bytes = postcard::to_allocvec(program)?;
        let effort = match widening != Widening::Never && compiler.has(Backend::Wide) {
            true => Effort::Hasty,
            false => Effort::Thorough,
        };
        let executable = Self::new(compiler, name, interface, bytes.into(), |detour| {
            compiler.generate(Backend::Cranelift, effort, program, name, Some(detour))
        })?;
        executable.start(widening, None)?;
        Ok(executable)
    }

    /// Loads the result of [`Self::to_bytes`], and compiles nothing unless `widening` asks for it.
    ///
    /// # Safety
    /// The bytes are unchanged, and come from this build and CPU level.
    pub unsafe fn from_bytes(
        compiler: &Arc<Compiler>,
        bytes: &[u8],
        name: &str,
        widening: Widening,
    ) -> Result<Arc<Self>, Error> {
        let stored: Stored = postcard::from_bytes(bytes)?;
        let interface = stored.interface.into_owned();
        // The scratch memory is sized by this product.
        let mut sizes = interface.workgroup_size.into_iter();
        sizes
            .try_fold(1, u32::checked_mul)
            .ok_or(Error::WorkgroupSize)?;
        let executable = Self::new(compiler, name, interface, stored.program.into(), |detour| {
            compiler.load(stored.narrow, name, Some(detour))
        })?;
        executable.start(widening, stored.wide)?;
        Ok(executable)
    }

    fn new(
        compiler: &Arc<Compiler>,
        name: &str,
        interface: Interface,
        program: Box<[u8]>,
        narrow: impl FnOnce(Detour) -> Result<Code, Error>,
    ) -> Result<Arc<Self>, Error> {
        // The code holds the executable's address, so that must be settled first.
        let mut place = Arc::<Self>::new_uninit();
        let narrow = narrow(Detour {
            function: Self::run,
            argument: Arc::as_ptr(&place).cast(),
        })?;
        let patience = PATIENCE_NANOSECONDS + PATIENCE_PER_BYTE * program.len() as i64;
        *Arc::get_mut(&mut place).expect("it is not shared yet") = MaybeUninit::new(Self {
            compiler: compiler.clone(),
            name: name.into(),
            interface,
            program,
            narrow,
            wide: OnceLock::new(),
            guarded: OnceLock::new(),
            patience: AtomicI64::new(patience),
            listener: OnceLock::new(),
        });
        // SAFETY: it has just been written.
        Ok(unsafe { place.assume_init() })
    }

    fn start(&self, widening: Widening, stored: Option<Object>) -> Result<(), Error> {
        let wide = match (widening, stored) {
            (Widening::Never, _) => None,
            _ if !self.compiler.has(Backend::Wide) => None,
            (_, Some(object)) => Some(self.compiler.load(object, &self.name, None)?),
            (Widening::AtOnce, None) => Some(self.compile_wide()?),
            (Widening::WhenHot, None) => return Ok(()),
        };
        self.wide.get_or_init(|| wide);
        Ok(())
    }

    /// With the wide code, if there is any by now.
    pub fn to_bytes(&self) -> Vec<u8> {
        let stored = Stored {
            interface: Cow::Borrowed(&self.interface),
            program: &self.program,
            narrow: self.narrow.object(),
            wide: self.wide.get().and_then(Option::as_ref).map(Code::object),
        };
        postcard::to_allocvec(&stored).expect("plain data always has an encoding")
    }

    pub fn shader(self: &Arc<Self>) -> Shader {
        let entry = match self.wide.get() {
            Some(_) if !self.interface.writes_memory => self.code().entry(),
            _ => self.narrow.detour_entry(),
        };
        Shader {
            entry,
            interface: self.interface.clone(),
            scratch_words: self.narrow.scratch_words(&self.interface),
            code: self.clone(),
        }
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    /// The code that runs now.
    pub fn code(&self) -> &Code {
        let wide = self.wide.get().and_then(Option::as_ref);
        wide.unwrap_or(&self.narrow)
    }

    pub fn cranelift_code(&self) -> &Code {
        &self.narrow
    }

    pub fn program(&self) -> Result<Program, Error> {
        Ok(postcard::from_bytes(&self.program)?)
    }

    /// `listener` is told how a later attempt to compile wide code has gone, on the thread that made it.
    pub fn on_widening(
        &self,
        listener: impl Fn(&Self, Result<&Code, &Error>) + Send + Sync + 'static,
    ) {
        self.listener.get_or_init(|| Box::new(listener));
    }

    /// Swaps in wide code now, if it is still to come. Should that fail, Cranelift's code stays.
    pub fn widen(&self) {
        let mut outcome = None;
        self.wide.get_or_init(|| {
            let (code, result) = match self.compile_wide() {
                Ok(code) => (Some(code), Ok(())),
                Err(error) => (None, Err(error)),
            };
            outcome = Some(result);
            code
        });
        if let (Some(outcome), Some(listener)) = (outcome, self.listener.get()) {
            listener(self, outcome.as_ref().map(|()| self.code()));
        }
    }

    fn compile_wide(&self) -> Result<Code, Error> {
        self.compile_again(|program| {
            self.compiler
                .compile_with(Backend::Wide, &program, &self.name)
        })
    }

    /// Should that fail, the listener is told, and the writes stay unguarded.
    #[cold]
    fn compile_guarded(&self, table: u64) -> Option<Code> {
        let backend = match self.wide.get() {
            Some(None) => Backend::Cranelift,
            _ => Backend::Wide,
        };
        let outcome = self.compile_again(|program| {
            let compile = |guarded| self.compiler.compile_with(backend, &guarded, &self.name);
            guard::run(&program, table).map(compile).transpose()
        });
        if let (Err(error), Some(listener)) = (&outcome, self.listener.get()) {
            listener(self, Err(error));
        }
        outcome.ok().flatten()
    }

    fn compile_again<T: Send>(
        &self,
        work: impl FnOnce(Program) -> Result<T, Error> + Send,
    ) -> Result<T, Error> {
        let compile = || stack::with_room(stack::BASE_BYTES, || work(self.program()?))?;
        // This may run inside the detour, through which no panic can pass.
        catch_unwind(AssertUnwindSafe(compile)).unwrap_or_else(|_| {
            Err(Error::Generation {
                name: self.name.clone(),
                cause: "the back end panicked".into(),
            })
        })
    }

    /// # Safety
    /// `this` is a live executable, and `call` meets the contract of its shader.
    unsafe extern "C" fn run(call: *const Call, this: *const ()) {
        // SAFETY: the caller vouches for it.
        let this = unsafe { &*this.cast::<Self>() };
        let table = this.compiler.hole_table.load(Ordering::Relaxed);
        if table != 0
            && this.interface.writes_memory
            && let Some(code) = this.guarded.get_or_init(|| this.compile_guarded(table))
        {
            // SAFETY: it has the shader's contract.
            return unsafe { code.entry()(call) };
        }
        let started = this.wide.get().is_none().then(Instant::now);
        // SAFETY: both forms of the code have the shader's contract.
        unsafe { this.code().entry()(call) };
        if let Some(started) = started {
            let spent = started.elapsed().as_nanos() as i64;
            let left = this.patience.fetch_sub(spent, Ordering::Relaxed);
            if (1..=spent).contains(&left) {
                this.widen();
            }
        }
    }
}
