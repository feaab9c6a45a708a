// WAV, and the other lossless sound formats, through libsndfile.
#include <sndfile.h>

#include <algorithm>
#include <cmath>
#include <memory>
#include <string>
#include <vector>

#include <gpkmd/core/error.hpp>
#include <gpkmd/io/decoded.hpp>

#include "cli/formats/decode.hpp"
#include "cli/text.hpp"

namespace gpkmd::cli {
namespace {
/// The bits of whole-number samples; 0 for floats, and -1 for a lossy coding.
int sample_bits(int coding) {
  if (coding == SF_FORMAT_PCM_S8 || coding == SF_FORMAT_PCM_U8) return 8;
  if (coding == SF_FORMAT_PCM_16) return 16;
  if (coding == SF_FORMAT_PCM_24) return 24;
  if (coding == SF_FORMAT_PCM_32) return 32;
  return coding == SF_FORMAT_FLOAT || coding == SF_FORMAT_DOUBLE ? 0 : -1;
}

/// libsndfile reads what there is of a short file, so the header's own count is checked here. A
/// recorder that could not go back to write it leaves 0 or a value near 2^31 or 2^32.
bool lacks_declared_bytes(SNDFILE* file, const SF_INFO& info, int bytes) {
  SF_CHUNK_INFO chunk{};
  const std::string id = (info.format & SF_FORMAT_TYPEMASK) == SF_FORMAT_AIFF ? "SSND" : "data";
  chunk.id_size = static_cast<unsigned>(id.copy(chunk.id, id.size()));
  const SF_CHUNK_ITERATOR* found = sf_get_chunk_iterator(file, &chunk);
  if (found == nullptr || sf_get_chunk_size(found, &chunk) != SF_ERR_NO_ERROR) return false;
  const bool unknown = (chunk.datalen & 0x7FFFFFFFU) >= 0x7FFF0000U;
  return !unknown && chunk.datalen > (info.frames + 1) * info.channels * bytes + 8;
}

class SoundRows {
 public:
  SoundRows(std::shared_ptr<SNDFILE> file, int channels)
      : file_(std::move(file)), channels_(channels) {}

  void operator()(Complex* row) {
    if (used_ == held_.size()) {
      const sf_count_t frames = 4096;
      held_.resize(static_cast<std::size_t>(frames * channels_));
      const sf_count_t read = sf_readf_double(file_.get(), held_.data(), frames);
      if (read <= 0)
        throw DataError("the sound file is truncated or corrupt; copy or save it again");
      held_.resize(static_cast<std::size_t>(read * channels_));
      used_ = 0;
    }
    std::copy_n(&held_[used_], channels_, row);
    used_ += static_cast<std::size_t>(channels_);
  }

 private:
  std::shared_ptr<SNDFILE> file_;
  int channels_;
  std::vector<double> held_;
  std::size_t used_ = 0;
};
}  // namespace

io::Decoded decode_sound(const std::string& path, const io::ReadOptions& options) {
  SF_INFO info{};
  SNDFILE* const opened = sf_open(path.c_str(), SFM_READ, &info);
  if (opened == nullptr)
    throw DataError(message("the sound file is truncated or corrupt (", sf_strerror(nullptr),
                            "); copy or save it again"));
  std::shared_ptr<SNDFILE> file(opened, sf_close);
  const int coding = info.format & SF_FORMAT_SUBMASK;
  const int bits = sample_bits(coding);
  io::Decoded decoded;
  if (bits >= 0 && lacks_declared_bytes(
                       opened, info, bits > 0 ? bits / 8 : (coding == SF_FORMAT_FLOAT ? 4 : 8))) {
    const std::string cause = message("the sound file is truncated: it ends after ", info.frames,
                                      " samples, and its header declares more");
    if (!options.skip_bad_rows)
      throw DataError(cause + "; copy it again, or give --skip-bad-rows to take what is there");
    decoded.notes.push_back({"bad_row", cause, true});
  }
  const int container = info.format & SF_FORMAT_TYPEMASK;
  decoded.format =
      container == SF_FORMAT_FLAC ? "flac" : (container == SF_FORMAT_AIFF ? "aiff" : "wav");
  decoded.notes.push_back(
      {"format",
       message("sound at ", info.samplerate, " Hz, with ",
               bits > 0 ? message(bits, "-bit samples scaled to a full range of -1 to 1")
                        : (bits == 0 ? "floating-point samples"
                                     : "a lossy coding, which can change decays")),
       bits < 0});
  for (int channel = 1; channel <= info.channels; ++channel)
    decoded.columns.push_back(
        {message("channel ", channel), {}, false, bits > 0 ? std::ldexp(1.0, 1 - bits) : 0});
  decoded.rows = info.frames;
  decoded.single_precision = coding == SF_FORMAT_FLOAT;
  decoded.sample_period = 1.0 / info.samplerate;
  decoded.next_row = SoundRows(std::move(file), info.channels);
  return decoded;
}
}  // namespace gpkmd::cli
