#include "bindings/common.hpp"

namespace pyctrl {

void BindOperators(py::module_&) {}

}  // namespace pyctrl
