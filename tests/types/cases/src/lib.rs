//! Empty. trybuild needs its package to have a library.
