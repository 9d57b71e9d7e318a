//! Which instructions another thread can tell nothing of.

/// Whether the instruction that begins with these bytes uses only registers and the top of its stack, or reads a
/// local variable. A tick before it is then the same as one after it. What is not known here counts as shared.
pub(super) fn is_private(code: [u8; 4]) -> bool {
    let has_rex = cfg!(target_arch = "x86_64") && code[0] >> 4 == 4;
    let [opcode, second, third] = [0, 1, 2].map(|at| code[at + usize::from(has_rex)]);
    let names_register = |modrm: u8| modrm >> 6 == 0b11;
    // With the lowest bit of REX set, the same ModRM byte names r13.
    let names_local =
        |modrm: u8| matches!(modrm & 0xc7, 0x45 | 0x85) && !(has_rex && code[0] & 1 == 1);
    match opcode {
        // inc, dec, push, pop, jumps, lea, nop, sign extension, pushf, mov of a constant, ret, leave and call
        0x40..=0x5f
        | 0x68
        | 0x6a
        | 0x70..=0x7f
        | 0x8d
        | 0x90
        | 0x98
        | 0x99
        | 0x9c
        | 0xb0..=0xbf => true,
        0xa8 | 0xa9 | 0xc3 | 0xc9 | 0xe8 | 0xe9 | 0xeb => true,
        // Arithmetic, on eax and a constant
        0x00..=0x3f if matches!(opcode & 7, 4 | 5) => true,
        // mov to a register and cmp; then cmp with a constant, and push
        0x8a | 0x8b | 0x38..=0x3b if names_local(second) => true,
        0x80..=0x83 if names_local(second) => second >> 3 & 7 == 7,
        0xff if names_local(second) => second >> 3 & 7 == 6,
        // Arithmetic, moves and shifts with a ModRM byte
        0x00..=0x3f if opcode & 7 < 4 => names_register(second),
        0x63 | 0x69 | 0x6b | 0x80..=0x8b | 0xc0 | 0xc1 | 0xd0..=0xd3 | 0xf6 | 0xf7 | 0xff => {
            names_register(second)
        }
        0x0f => match second {
            0x80..=0x8f => true,
            // cmov, set, imul, movzx and movsx
            0x40..=0x4f | 0x90..=0x9f | 0xaf | 0xb6 | 0xb7 | 0xbe | 0xbf => names_register(third),
            _ => false,
        },
        _ => false,
    }
}
