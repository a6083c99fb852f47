!> A bulk scheme's parameters under the names that Python knows them by. One list serves both ways.
module gf_scheme_arguments
  use gf_kinds, only: wp
  use gf_named_values, only: named_values_t
  use gf_bulk_catalogue, only: cloud, graupel, n_processes, processes, rain, snow, water_names
  use gf_bulk_distributions, only: species_t
  use gf_bulk_schemes, only: prepare_scheme, scheme_t
  implicit none
  private
  public :: read_scheme, write_scheme

  type :: ledger_t
    logical :: reading  ! from the settings into the scheme; else the other way
    type(named_values_t) :: settings
  contains
    generic :: link => link_real, link_logical
    procedure :: link_real, link_logical
  end type ledger_t

contains

  pure subroutine read_scheme(settings, scheme)
    type(named_values_t), intent(inout) :: settings
    type(scheme_t), intent(out) :: scheme
    type(ledger_t) :: ledger

    ledger%reading = .true.
    ledger%settings = settings
    call link_scheme(ledger, scheme)
    settings = ledger%settings
    if (settings%complete) call prepare_scheme(scheme)
  end subroutine read_scheme

  pure subroutine write_scheme(scheme, settings)
    type(scheme_t), intent(in) :: scheme
    type(named_values_t), intent(out) :: settings
    type(ledger_t) :: ledger
    type(scheme_t) :: copy

    copy = scheme
    ledger%reading = .false.
    ledger%settings%names = ""
    allocate (ledger%settings%values(0))
    call link_scheme(ledger, copy)
    settings = ledger%settings
  end subroutine write_scheme

  pure subroutine link_scheme(ledger, scheme)
    type(ledger_t), intent(inout) :: ledger
    type(scheme_t), intent(inout) :: scheme
    integer :: s, p

    do s = cloud, graupel
      call ledger%link(trim(water_names(s))//"_carried", scheme%carried(s))
      call link_species(ledger, trim(water_names(s)), scheme%species(s))
    end do
    do p = 1, n_processes
      call link_process(ledger, trim(processes(p)%name), scheme%enabled(p), scheme%factor(p))
    end do
    call ledger%link("reference_density", scheme%rho0)
    call ledger%link("speed_caps_grow", scheme%speed_caps_grow)
    call ledger%link("cm1_air", scheme%cm1_air)
    call ledger%link("drizzle_fits", scheme%khairoutdinov_kogan)
    call ledger%link("autoconversion_rate", scheme%autoconversion_rate)
    call ledger%link("autoconversion_threshold", scheme%autoconversion_threshold)
    call ledger%link("self_collection", scheme%self_collection)
    call ledger%link("breakup_size", scheme%breakup_size)
    call ledger%link("breakup_onset", scheme%breakup_onset)
    call ledger%link("resolved_ice", scheme%resolved_ice)
    call ledger%link("most_nuclei", scheme%max_nuclei)
    call ledger%link("ice_most_crystals", scheme%max_crystals)
    call ledger%link("nucleation_saturation", scheme%nucleation_saturation)
    call ledger%link("ice_threshold", scheme%ice_threshold)
    call ledger%link("splinter_mass", scheme%splinter_mass)
    call ledger%link("riming_efficiency", scheme%riming_efficiency)
    call ledger%link("rain_snow_efficiency", scheme%rain_snow_efficiency)
    call ledger%link("sticking_efficiency", scheme%sticking_efficiency)
    call ledger%link("sticking_decay", scheme%sticking_decay)
    call ledger%link("least_ice_for_rain", scheme%least_ice_for_rain)
    call ledger%link("aggregation_integral", scheme%aggregation_integral)
    call ledger%link("spread_speeds", scheme%mizuno_speeds)
    call ledger%link("graupel_cloud_threshold", scheme%graupel_threshold(cloud))
    call ledger%link("graupel_rain_threshold", scheme%graupel_threshold(rain))
    call ledger%link("graupel_snow_threshold", scheme%graupel_threshold(snow))
    call ledger%link("gradual_graupel", scheme%reisner_graupel)
    call ledger%link("cm1_rime_conversion", scheme%cm1_rime_conversion)
    call ledger%link("wet_growth", scheme%wet_growth)
    call ledger%link("latent_melting", scheme%latent_melting)
    call ledger%link("wet_riming", scheme%wet_riming)
    call ledger%link("only_meltwater_evaporates", scheme%only_meltwater_evaporates)
    call ledger%link("ice_dielectric", scheme%ice_dielectric)
  end subroutine link_scheme

  !> A process crosses as one number: its factor, which is 0 if it is off.
  pure subroutine link_process(ledger, name, enabled, factor)
    type(ledger_t), intent(inout) :: ledger
    character(len=*), intent(in) :: name
    logical, intent(inout) :: enabled
    real(wp), intent(inout) :: factor  ! [1]

    if (.not. enabled) factor = 0.0_wp
    call ledger%link(name, factor)
    enabled = factor > 0.0_wp
  end subroutine link_process

  pure subroutine link_species(ledger, name, species)
    type(ledger_t), intent(inout) :: ledger
    character(len=*), intent(in) :: name
    type(species_t), intent(inout) :: species

    call ledger%link(name//"_two_moment", species%two_moment)
    call ledger%link(name//"_shape", species%mu)
    call ledger%link(name//"_density", species%density)
    call ledger%link(name//"_intercept", species%n0)
    call ledger%link(name//"_number", species%number)
    call ledger%link(name//"_scale_factor", species%size_factor)
    call ledger%link(name//"_scale_power", species%size_power)
    call ledger%link(name//"_smallest_scale", species%min_inv_lambda)
    call ledger%link(name//"_largest_scale", species%max_inv_lambda)
    call ledger%link(name//"_speed_0", species%a(0))
    call ledger%link(name//"_speed_1", species%a(1))
    call ledger%link(name//"_speed_2", species%a(2))
    call ledger%link(name//"_speed_3", species%a(3))
    call ledger%link(name//"_speed_power", species%b)
    call ledger%link(name//"_thinness_power", species%density_power)
    call ledger%link(name//"_fastest", species%max_speed)
    call ledger%link(name//"_still", species%f1)
    call ledger%link(name//"_moving", species%f2)
    call ledger%link(name//"_linear_speed", species%a_linear)
    call ledger%link(name//"_capacity", species%capacity)
  end subroutine link_species

  pure subroutine link_real(self, name, value)
    class(ledger_t), intent(inout) :: self
    character(len=*), intent(in) :: name
    real(wp), intent(inout) :: value  ! [as its component]

    if (self%reading) then
      call self%settings%get(name, value)
    else
      self%settings%names = self%settings%names//name//" "
      self%settings%values = [self%settings%values, value]
    end if
  end subroutine link_real

  pure subroutine link_logical(self, name, value)
    class(ledger_t), intent(inout) :: self
    character(len=*), intent(in) :: name
    logical, intent(inout) :: value
    real(wp) :: number

    number = merge(1.0_wp, 0.0_wp, value)
    call self%link_real(name, number)
    value = number > 0.5_wp
  end subroutine link_logical
end module gf_scheme_arguments
