// The shared build of fmt would bring the shared C++ library with it, whose `operator new` a test
// may replace. So the engine of tests has fmt's functions itself.

#include <fmt/format.h>

#ifndef FMT_HEADER_ONLY
#include <fmt/format-inl.h>

// NOLINTBEGIN(cert-dcl58-cpp)
namespace fmt::detail {
template auto dragonbox::to_decimal(float) noexcept -> dragonbox::decimal_fp<float>;
template auto dragonbox::to_decimal(double) noexcept -> dragonbox::decimal_fp<double>;
template auto thousands_sep_impl(locale_ref) -> thousands_sep_result<char>;
template auto decimal_point_impl(locale_ref) -> char;
}  // namespace fmt::detail
// NOLINTEND(cert-dcl58-cpp)
#endif
