//! Takes arrays from PyArrow, by Arrow's C data interface.

use arrow_array::ffi::{FFI_ArrowArray, FFI_ArrowSchema, from_ffi};
use arrow_array::{ArrayRef, make_array};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyCapsule;

use crate::call::{NotFoundAs, exception};

/// The array of an object that has `__arrow_c_array__`, with no copy.
pub fn import(array: &Bound<'_, PyAny>) -> PyResult<ArrayRef> {
    let capsules = array.call_method0("__arrow_c_array__")?;
    let (schema, array): (Bound<'_, PyCapsule>, Bound<'_, PyCapsule>) = capsules.extract()?;
    let schema_pointer = schema.pointer_checked(Some(c"arrow_schema"))?;
    let array_pointer = array.pointer_checked(Some(c"arrow_array"))?;
    #[allow(unsafe_code)]
    // SAFETY: capsules of these names hold these structs, and live until this function ends. The array is
    // moved out of its capsule, and is checked before it is read.
    let data = unsafe {
        let array = FFI_ArrowArray::from_raw(array_pointer.as_ptr().cast());
        from_ffi(array, schema_pointer.cast::<FFI_ArrowSchema>().as_ref())
    };
    let checked = data.and_then(|data| data.validate_full().map(|()| data));
    let refuse = |cause| PyValueError::new_err(format!("a column cannot be read: {cause}"));
    checked.map(make_array).map_err(refuse)
}

/// The vertices that an array names.
pub struct Names {
    text: String,
    ends: Vec<usize>,
}

impl Names {
    pub fn of(array: &Bound<'_, PyAny>) -> PyResult<Names> {
        let (mut text, mut ends) = (String::new(), Vec::new());
        let outcome = spinney::names_in(import(array)?, |name| {
            text.push_str(name);
            ends.push(text.len());
        });
        outcome.map_err(|error| exception(error, NotFoundAs::File))?;
        Ok(Names { text, ends })
    }

    pub fn iter(&self) -> impl Iterator<Item = &str> {
        let starts = [0].iter().chain(&self.ends);
        starts
            .zip(&self.ends)
            .map(|(&start, &end)| &self.text[start..end])
    }
}
