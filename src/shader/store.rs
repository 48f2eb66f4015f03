//! A device's compiler, with the shaders that it need not compile again: those that some pipeline
//! still uses, and those on disk.

use super::{
    compiled::{self, Compiled},
    provision::{self, Failure},
    request::Request,
};
use crate::{
    Settings,
    cache::{Key, disk::DiskCache, key_of, records, seal::Identity},
    check::Checker,
    instance::messenger::Messengers,
};
use ash::vk::PipelineCreateFlags2KHR as Flags;
use jit::{Compiler, Executable, Widening, stack};
use lanes::FloatMode;
use parking_lot::Mutex;
use std::{
    collections::HashMap,
    sync::{Arc, OnceLock, Weak},
};

pub struct ShaderStore {
    pub compiler: Arc<Compiler>,
    pub identity: Identity,
    widening: Widening,
    threads: usize,
    checker: Arc<Checker>,
    in_use: Mutex<HashMap<Key, Weak<Compiled>>>,
    archive: Arc<Archive>,
}

/// The device's way to the on-disk cache, whose failures cost only speed.
struct Archive {
    disk: Option<DiskCache>,
    is_usable: OnceLock<bool>,
    identity: Identity,
    messengers: Arc<Messengers>,
}

impl ShaderStore {
    pub fn new(
        settings: &Settings,
        uses_disk: bool,
        messengers: Arc<Messengers>,
        checker: Arc<Checker>,
    ) -> Result<Self, jit::Error> {
        let mut compiler = Compiler::new(settings.cpu)?;
        compiler.ask_for_memory(provision::lend);
        compiler.report_to(checker.clone());
        if settings.perf_map
            && let Err(error) = compiler.write_perf_map()
        {
            messengers.inform(&format!("cannot write a map for perf: {error}"));
        }
        let identity = Identity::of(settings.cpu, settings.watch());
        let folder = settings.cache.as_deref().filter(|_| uses_disk);
        Ok(Self {
            compiler: Arc::new(compiler),
            identity,
            widening: settings.jit,
            threads: settings.threads,
            checker,
            in_use: Mutex::default(),
            archive: Arc::new(Archive {
                disk: folder.map(DiskCache::in_folder),
                is_usable: OnceLock::new(),
                identity,
                messengers,
            }),
        })
    }

    pub fn find(&self, request: &Request) -> Option<Arc<Compiled>> {
        let in_use = self.in_use.lock().get(&request.key).and_then(Weak::upgrade);
        in_use.or_else(|| {
            let sealed = self.archive.load(&request.key)?;
            // SAFETY: the seal vouches for the record.
            unsafe { self.load(request, self.identity.unseal(&sealed).ok()?) }
        })
    }

    /// `None` if the record is another shader's, or there is no memory for it.
    ///
    /// # Safety
    /// The record has been under a seal of this identity.
    pub unsafe fn load(&self, request: &Request, record: &[u8]) -> Option<Arc<Compiled>> {
        let bytes = record.strip_prefix(&request.key)?;
        let executable = Executable::from_bytes(
            &self.compiler,
            bytes,
            &request.name,
            self.widening_for(request),
        );
        self.adopt(request, executable.ok()?).ok()
    }

    /// Loads the result of [`Compiled::binary`]. The error says why it is of no use.
    pub fn load_binary(&self, binary: &[u8]) -> Result<Arc<Compiled>, String> {
        let (key, bytes) = records::read_binary(self.identity, binary)?;
        // SAFETY: the seal vouches for the bytes.
        let executable = unsafe {
            Executable::from_bytes(&self.compiler, bytes, "shader from a binary", self.widening)
        };
        let compiled = Compiled::new(*key, executable.map_err(|error| error.to_string())?);
        provision::check_scratch(&compiled.shader, self.threads).map_err(|it| it.cause)?;
        self.checker.admit(&compiled.shader.interface);
        Ok(compiled)
    }

    pub fn compile(&self, request: &Request) -> Result<Arc<Compiled>, Failure> {
        stack::with_room(stack::BASE_BYTES, || self.compile_here(request))?
    }

    fn compile_here(&self, request: &Request) -> Result<Arc<Compiled>, Failure> {
        // Constants are folded on this thread, which may be the application's.
        let _mode = FloatMode::standard();
        let (program, interface) = provision::program(request, self.checker.watch)?;
        let widening = self.widening_for(request);
        let executable =
            Executable::compile(&self.compiler, &program, interface, &request.name, widening)?;
        if request.belongs_on_disk() {
            self.archive.store(&request.key, &executable);
        }
        self.adopt(request, executable)
    }

    fn widening_for(&self, request: &Request) -> Widening {
        match self.widening {
            Widening::WhenHot if request.flags.contains(Flags::DISABLE_OPTIMIZATION) => {
                Widening::Never
            }
            chosen => chosen,
        }
    }

    fn adopt(
        &self,
        request: &Request,
        executable: Arc<Executable>,
    ) -> Result<Arc<Compiled>, Failure> {
        let (archive, key, name) = (self.archive.clone(), request.key, request.name.clone());
        let belongs_on_disk = request.belongs_on_disk();
        executable.on_widening(move |executable, outcome| match outcome {
            Ok(_) => {
                archive
                    .messengers
                    .inform(&format!("{name} now runs wide code"));
                if belongs_on_disk {
                    archive.store(&key, executable);
                }
            }
            Err(error) => archive.messengers.inform(&error.to_string()),
        });

        let compiled = Compiled::new(key, executable);
        provision::check_scratch(&compiled.shader, self.threads)?;
        self.checker.admit(&compiled.shader.interface);
        let mut in_use = self.in_use.lock();
        if in_use.len() == in_use.capacity() {
            in_use.retain(|_, shader| shader.strong_count() > 0);
            let survivors = in_use.len();
            in_use.reserve(survivors);
        }
        in_use.insert(key, Arc::downgrade(&compiled));
        Ok(compiled)
    }
}

impl Archive {
    /// A device that compiles nothing never touches the disk.
    fn disk(&self) -> Option<&DiskCache> {
        let disk = self.disk.as_ref()?;
        let report = |error: &_| {
            let folder = disk.folder().display();
            self.messengers
                .inform(&format!("the cache in {folder} is not used: {error}"));
        };
        let claim = || disk.claim().inspect_err(report).is_ok();
        self.is_usable.get_or_init(claim).then_some(disk)
    }

    /// Builds and CPU levels share the folder, so each has file names of its own.
    fn file_key(&self, key: &Key) -> Key {
        key_of(&(self.identity, key))
    }

    fn load(&self, key: &Key) -> Option<Vec<u8>> {
        self.disk()?.load(&self.file_key(key))
    }

    fn store(&self, key: &Key, executable: &Executable) {
        if let Some(disk) = self.disk() {
            let sealed = self.identity.seal(&compiled::record(key, executable));
            // A folder that is full or read-only is no fault of the application's.
            let _ = disk.store(&self.file_key(key), &sealed);
        }
    }
}
