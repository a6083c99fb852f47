!> A bulk scheme: parameters, and a choice of processes. gf_bulk_presets gives the published ones by name.
module gf_bulk_schemes
  use gf_kinds, only: wp
  use gf_constants, only: p_reference
  use gf_bulk_catalogue, only: cloud, graupel, n_processes, n_water, ngacr, ngshr, pgfr, pghom, pgshr, piacw, &
                               processes, psshr, snow, to_number, vapour, width
  use gf_bulk_distributions, only: prepare_species, species_t
  implicit none
  private
  public :: prepare_scheme, log_density_ratio

  !> A new crystal: a sphere 20 micrometres wide, of 500 kg m-3, as in WRF's Morrison scheme [kg].
  real(wp), parameter, public :: crystal_embryo = 2.1e-12_wp

  !> The defaults are the values that most of the schemes share. RH is Rutledge and Hobbs (1983, 1984), and WRF is
  !> Morrison's scheme in that model when his paper was written. After changing any, call prepare_scheme.
  type, public :: scheme_t
    type(species_t) :: species(cloud:graupel)
    logical :: carried(n_water) = .true.      ! which entries of a water array are in use; the numbers' are derived
    logical :: enabled(n_processes) = .true.  ! which processes act
    real(wp) :: factor(n_processes) = 1.0_wp  ! on each rate of gf_bulk_rates, which has neither pcond nor ncact [1]
    logical :: scaled = .false.               ! derived: whether any process that acts has another factor than 1
    integer :: receiver(n_processes) = 0      ! derived: without graupel, snow receives in its place

    ! The air
    real(wp) :: rho0 = 0.0_wp               ! for which fall speeds are given; 0 if p0/p stands for rho0/rho [kg m-3]
    logical :: speed_caps_grow = .false.    ! in thin air, as the speeds do
    logical :: cm1_air = .false.            ! CM1's fits for the air, in place of those of gf_moist_air

    ! Warm rain
    logical :: khairoutdinov_kogan = .false.           ! their fits of 2000, in place of Kessler (1969)
    real(wp) :: autoconversion_rate = 1.0e-3_wp        ! Kessler (1969) [s-1]
    real(wp) :: autoconversion_threshold = 0.5e-3_wp   ! the rainband thesis; Braun and Houze (1994) [kg kg-1]
    real(wp) :: self_collection = 8.0_wp               ! the kernel of rain: Beheng (1994) [m3 kg-1 s-1]
    real(wp) :: breakup_size = 6.0_wp**(1.0_wp/3.0_wp) ! lambda D of the drop that breakup goes by: the mean mass' [1]
    real(wp) :: breakup_onset = 0.6e-3_wp              ! its D when breakup begins: Verlinde and Cotton (1993) [m]

    ! Cloud ice
    logical :: resolved_ice = .false.            ! it has a size distribution, and is not RH's equal plates
    real(wp) :: max_nuclei = 5.0e5_wp            ! WRF [m-3]
    real(wp) :: max_crystals = 10.0e6_wp         ! of resolved ice: WRF [m-3]
    real(wp) :: nucleation_saturation = 1.08_wp  ! over ice, from which resolved ice needs no liquid water: WRF [1]
    real(wp) :: ice_threshold = 1.0e-3_wp        ! of psaut: Lin et al. (1983) [kg kg-1]
    real(wp) :: splinter_mass = crystal_embryo   ! [kg]

    ! Collisions. The efficiencies are RH's.
    real(wp) :: riming_efficiency = 1.0_wp       ! of any ice for cloud [1]
    real(wp) :: rain_snow_efficiency = 1.0_wp    ! E_SR [1]
    real(wp) :: sticking_efficiency = 0.1_wp     ! of dry ice for ice, at the melting point [1]
    real(wp) :: sticking_decay = 0.0_wp          ! its logarithm's fall below that [K-1]
    real(wp) :: least_ice_for_rain = 0.0_wp      ! less cloud ice than this freezes no rain [kg kg-1]
    real(wp) :: aggregation_integral = 0.0_wp    ! if positive, in place of the exact one of snow_aggregation [1]
    logical :: mizuno_speeds = .false.           ! Mizuno (1990): species of equal mean speed still collide

    ! Graupel
    !> What a collision needs of cloud, rain, ice and snow to make it: RH, as Morrison et al. (2009) quote [kg kg-1]
    real(wp) :: graupel_threshold(cloud:snow) = [0.5e-3_wp, 0.1e-3_wp, 0.0_wp, 0.1e-3_wp]  ! [kg kg-1]
    logical :: reisner_graupel = .false.         ! Reisner et al. (1998): only part of heavy rime makes it
    logical :: cm1_rime_conversion = .false.     ! with CM1's powers of the air's density
    logical :: wet_growth = .false.              ! it sheds what it cannot freeze

    ! Melting
    logical :: latent_melting = .false.          ! condensation on ice, or evaporation from it, enters its heat balance
    logical :: wet_riming = .true.               ! melting ice collects cloud
    logical :: only_meltwater_evaporates = .false.  ! evaporation comes out of what melts, and not on top of it

    ! Reflectivity
    real(wp) :: ice_dielectric = 0.208_wp/0.93_wp  ! dry ice's over that of drops of its mass: Smith (1984) [1]
  end type scheme_t

contains

  !> Work out all that follows from the parameters, and switch off the processes that have nothing to act on.
  pure subroutine prepare_scheme(scheme)
    type(scheme_t), intent(inout) :: scheme
    integer :: s, p

    scheme%carried(vapour) = .true.
    do s = cloud, graupel
      scheme%species(s)%cap_grows = scheme%speed_caps_grow
      call prepare_species(scheme%species(s))
      scheme%carried(s + to_number) = scheme%carried(s) .and. scheme%species(s)%two_moment
    end do
    do p = 1, n_processes
      scheme%receiver(p) = processes(p)%receiver
      if (scheme%receiver(p) == graupel .and. .not. scheme%carried(graupel)) scheme%receiver(p) = snow
      scheme%enabled(p) = scheme%enabled(p) .and. scheme%factor(p) > 0.0_wp .and. can_act(scheme, p)
    end do
    scheme%scaled = any(scheme%enabled .and. abs(scheme%factor - 1.0_wp) > 0.0_wp)
  end subroutine prepare_scheme

  !> Whether the scheme predicts all that process p acts on.
  pure logical function can_act(scheme, p)
    type(scheme_t), intent(in) :: scheme
    integer, intent(in) :: p

    associate (carried => scheme%carried, donor => processes(p)%donor, receiver => processes(p)%receiver)
      can_act = carried(donor) .and. carried(receiver)
      if (donor == receiver) can_act = carried(donor + to_number)
      select case (p)
      case (pgfr, pghom)  ! without graupel, frozen rain is snow
        can_act = carried(donor) .and. carried(snow)
      case (piacw)
        can_act = can_act .and. scheme%resolved_ice
      case (psshr)
        can_act = can_act .and. carried(snow)
      case (pgshr, ngacr, ngshr)
        can_act = can_act .and. carried(graupel)
      case default
      end select
    end associate
  end function can_act

  !> ln(rho0/rho), or ln(p0/p) in a scheme whose fall speeds go by pressure [1].
  pure function log_density_ratio(scheme, p, rho)
    type(scheme_t), intent(in) :: scheme
    real(wp), intent(in) :: p(width)    ! [Pa]
    real(wp), intent(in) :: rho(width)  ! of dry air [kg m-3]
    real(wp) :: log_density_ratio(width)

    if (scheme%rho0 > 0.0_wp) then
      log_density_ratio = log(scheme%rho0/rho)
    else
      log_density_ratio = log(p_reference/p)
    end if
  end function log_density_ratio
end module gf_bulk_schemes
