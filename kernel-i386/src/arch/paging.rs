//! All memory mapped to itself, in small pages so that any one can be a guard.

use alloc::alloc::{Layout, alloc_zeroed};
use core::sync::atomic::{AtomicPtr, AtomicUsize, Ordering::Relaxed};

use x86::controlregs::{Cr0, Cr4, cr0, cr0_write, cr3_write, cr4, cr4_write};

pub(crate) const PAGE: usize = 4096;
const ENTRIES: usize = PAGE / size_of::<usize>();
/// In long mode two more tables lie before the directory, and lead to it.
const UPPER_LEVELS: usize = if cfg!(target_arch = "x86_64") { 2 } else { 0 };
const PRESENT: usize = 1;
const WRITABLE: usize = 1 << 1;
const UNCACHED: usize = 1 << 4;
const LARGE: usize = 1 << 7;
/// The large page in which the interrupt controllers' registers lie.
pub(super) const APIC_REGION: usize = 0xfec0_0000;

/// The page tables lie end to end, so this has an entry for every page.
static TABLES: AtomicPtr<usize> = AtomicPtr::new(core::ptr::null_mut());

/// Maps the memory below `end`, but not page 0, so that a null pointer faults. It returns the
/// address of the page directory.
///
/// # Safety
///
/// Call it once, when the heap works; `end` is the end of RAM.
pub(crate) unsafe fn enable(end: usize) -> usize {
    let (pages, tables) = (end / PAGE, end.div_ceil(PAGE * ENTRIES));
    let layout = Layout::from_size_align((UPPER_LEVELS + 1 + tables) * PAGE, PAGE)
        .expect("page tables are smaller than memory");
    // SAFETY: the allocator never returns null, and all the writes are within the layout: first
    // any upper levels, then the directory, then the tables. Every address keeps its meaning when paging comes on.
    unsafe {
        let root = alloc_zeroed(layout).cast::<usize>();
        let directory = root.add(UPPER_LEVELS * ENTRIES);
        if UPPER_LEVELS != 0 {
            let gigabytes = root.add(ENTRIES);
            root.write(gigabytes.addr() | WRITABLE | PRESENT);
            // RAM takes the first entries of the directory and the controllers a late one, so one serves both.
            for gigabyte in [0, APIC_REGION >> 30] {
                gigabytes
                    .add(gigabyte)
                    .write(directory.addr() | WRITABLE | PRESENT);
            }
        }
        let entries = directory.add(ENTRIES);
        for page in 1..pages {
            entries.add(page).write((page * PAGE) | WRITABLE | PRESENT);
        }
        for table in 0..tables {
            directory
                .add(table)
                .write(entries.add(table * ENTRIES).addr() | WRITABLE | PRESENT);
        }
        directory
            .add(APIC_REGION / (PAGE * ENTRIES) % ENTRIES)
            .write(APIC_REGION | LARGE | UNCACHED | WRITABLE | PRESENT);
        TABLES.store(entries, Relaxed);
        turn_on()
    }
}

/// Has this CPU use the tables, and returns the address of the page directory.
///
/// # Safety
///
/// [`enable`] has made them.
pub(crate) unsafe fn turn_on() -> usize {
    let directory = TABLES.load(Relaxed).addr() - (UPPER_LEVELS + 1) * PAGE;
    // SAFETY: every address keeps its meaning.
    unsafe {
        cr4_write(cr4() | Cr4::CR4_ENABLE_PSE);
        cr3_write(directory as u64);
        cr0_write(cr0() | Cr0::CR0_ENABLE_PAGING);
    }
    directory
}

/// How often a page has been unmapped, and for each CPU how many of those it has caught up with.
static UNMAPPINGS: AtomicUsize = AtomicUsize::new(0);
static SEEN: [AtomicUsize; super::CPUS] = [const { AtomicUsize::new(0) }; _];

/// Makes this CPU forget the pages that another has unmapped, so that their guards hold here too.
pub(crate) fn catch_up(cpu: usize) {
    let unmappings = UNMAPPINGS.load(Relaxed);
    if SEEN[cpu].swap(unmappings, Relaxed) != unmappings {
        // SAFETY: the tables stay as they are.
        unsafe { x86::tlb::flush_all() };
    }
}

/// Maps or unmaps the page at `address`. Any context.
///
/// # Safety
///
/// The page is RAM that the caller owns, and paging is on.
pub(crate) unsafe fn set_present(address: usize, present: bool) {
    // SAFETY: every page of RAM has an entry, and this one is the caller's alone.
    unsafe {
        TABLES
            .load(Relaxed)
            .add(address / PAGE)
            .write_volatile(address | WRITABLE | usize::from(present));
        x86::tlb::flush(address);
    }
    UNMAPPINGS.fetch_add((!present).into(), Relaxed);
}

/// Makes the page at `address` read as zeros, and fault on any write.
///
/// # Safety
///
/// As for [`set_present`].
#[cfg(feature = "pintos")]
pub(crate) unsafe fn make_blank(address: usize) {
    #[repr(align(4096))]
    struct Zeros(#[allow(dead_code)] [u8; PAGE]);
    static ZEROS: Zeros = Zeros([0; _]);
    // SAFETY: the caller's promise.
    unsafe { map_read_only(address, (&raw const ZEROS).addr()) };
}

/// Maps the page at `address` to `frame`, so that any write to it faults.
///
/// # Safety
///
/// As for [`set_present`]; and the kernel never writes to that page.
#[cfg(feature = "pintos")]
pub(crate) unsafe fn map_read_only(address: usize, frame: usize) {
    // SAFETY: the entry is the caller's alone, and every page that the kernel writes to is writable.
    unsafe {
        TABLES
            .load(Relaxed)
            .add(address / PAGE)
            .write_volatile(frame | PRESENT);
        x86::tlb::flush(address);
        if !cr0().contains(Cr0::CR0_WRITE_PROTECT) {
            cr0_write(cr0() | Cr0::CR0_WRITE_PROTECT);
        }
    }
}

/// Writes `byte` to a page that cannot be written to otherwise.
///
/// # Safety
///
/// Interrupts are off, and the code there stays valid.
#[cfg(feature = "pintos")]
pub(crate) unsafe fn patch_code(address: usize, byte: u8) {
    // SAFETY: the caller's promise. Nothing else runs while the protection is lifted.
    unsafe {
        let before = cr0();
        cr0_write(before - Cr0::CR0_WRITE_PROTECT);
        (address as *mut u8).write_volatile(byte);
        cr0_write(before);
    }
}
