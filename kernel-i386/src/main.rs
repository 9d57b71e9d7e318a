//! The kernel with the stock policies and no C code.

#![no_std]
#![no_main]

kernel_i386::entry!(kernel_i386::Linked::default());
