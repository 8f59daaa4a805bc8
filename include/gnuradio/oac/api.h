// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/attributes.h>

#ifdef gnuradio_oac_EXPORTS
#define OAC_API __GR_ATTR_EXPORT
#else
#define OAC_API __GR_ATTR_IMPORT
#endif
